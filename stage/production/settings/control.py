"""The `osc`, `keypad`, `midi` and `console` sections of the configuration."""

import ipaddress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stage.formats.schema import Port, Schema

LOOPBACK = "127.0.0.1"
QLAB_PORT = 53000
SHORTEST_TOKEN = 8


def _own_address(text: str) -> str:
    try:
        return LOOPBACK if text.casefold() == "localhost" else str(ipaddress.IPv4Address(text))
    except ValueError:
        raise ValueError(f"{text!r} is not an IPv4 address; use {LOOPBACK}, or 0.0.0.0 for every network") from None


def _network(text: str) -> str:
    try:
        return str(ipaddress.IPv4Network(text, strict=False))
    except ValueError:
        raise ValueError(f"{text!r} is not an address or network, such as 192.168.1.20 or 192.168.1.0/24") from None


def _host_and_port(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    host, _, port = value.strip().rpartition(":")
    if not host or not port.isdecimal():
        raise ValueError(f"write {value!r} as HOST:PORT, such as 192.168.1.20:8000")
    return host, port


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host).is_loopback


OwnAddress = Annotated[str, AfterValidator(_own_address)]
Senders = Annotated[tuple[Annotated[str, AfterValidator(_network)], ...], BeforeValidator(_one_or_more)]
Destination = Annotated[tuple[str, Annotated[int, Field(ge=1, le=65535)]], BeforeValidator(_host_and_port)]
MidiTable = dict[Annotated[int, Field(ge=0, le=127)], str | None]


class OscSettings(Schema):
    enabled: bool = True
    host: OwnAddress = LOOPBACK
    port: Port = QLAB_PORT
    allow: Senders = ()
    map: dict[str, str] = Field(default_factory=dict)
    feedback: Annotated[tuple[Destination, ...], BeforeValidator(_one_or_more)] = ()
    desks: dict[str, Destination] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_its_senders(self) -> Self:
        if not is_loopback(self.host) and not self.allow:
            raise ValueError("to listen on a network, list who may send, such as allow: [192.168.1.0/24]")
        return self


class KeypadSettings(Schema):
    serial: str | None = None
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 115200
    pad: str | None = None
    keys: dict[str, str | None] = Field(default_factory=dict)


class MidiSettings(Schema):
    port: str | None = None
    channel: Annotated[int, Field(ge=1, le=16)] | None = None
    device_id: Annotated[int, Field(ge=0, le=126)] | None = None
    notes: MidiTable = Field(default_factory=dict)
    programs: MidiTable = Field(default_factory=dict)


class ConsoleSettings(Schema):
    enabled: bool = True
    host: OwnAddress = LOOPBACK
    port: Port = 8053
    token: Annotated[str, Field(min_length=SHORTEST_TOKEN, max_length=200)] | None = None
