"""The `puppet` section of the configuration."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from stage.formats.schema import Port, RelativePath, Schema
from stage.production.settings.control import LOOPBACK, OwnAddress, Senders, is_loopback


class PuppetSettings(Schema):
    live_link_port: Port | None = None
    vmc_port: Port | None = None
    host: OwnAddress = LOOPBACK
    allow: Senders = ()
    webcam: Annotated[str, Field(min_length=1)] | None = None
    video: RelativePath | None = None
    landmarker: RelativePath | None = None
    performer: RelativePath = Path("calibration/performers/puppeteer")
    mirror: bool = False
    swap_sideways: bool = False
    voice: bool = False
    voice_profile: RelativePath = Path("calibration/voice_feelings.yaml")

    @property
    def has_phone(self) -> bool:
        return self.live_link_port is not None or self.vmc_port is not None

    @property
    def has_webcam(self) -> bool:
        return bool(self.webcam or self.video)

    @model_validator(mode="after")
    def _can_listen(self) -> Self:
        if not is_loopback(self.host) and not self.allow:
            raise ValueError("to listen on a network, list who may send, such as allow: [192.168.1.0/24]")
        if self.live_link_port and self.live_link_port == self.vmc_port:
            raise ValueError("live_link_port and vmc_port are the same; the usual ones are 11111 and 39539")
        return self
