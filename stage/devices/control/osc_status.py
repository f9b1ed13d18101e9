"""The answer to `/status` as a packet, made to fit a datagram."""

import json
from collections.abc import Callable
from typing import Any

from stage.devices.control.osc_packets import build_message

MOST_DATAGRAM_BYTES = 8192  # all that Python's UDP servers read; by default macOS sends at most 9,216
SHORT_MESSAGE = 40  # characters


def status_reply(data: dict[str, Any], datagram: bool) -> bytes:
    packet = _packet(data)
    for shorten in (_without_shapes_at_rest, _with_short_health, _without_shapes):
        if not datagram or len(packet) <= MOST_DATAGRAM_BYTES:
            break
        data = shorten(data) | {"shortened": True}
        packet = _packet(data)
    return packet


def _packet(data: dict[str, Any]) -> bytes:
    body = {"address": "/status", "status": "ok", "data": data}
    return build_message("/reply/status", [json.dumps(body, separators=(",", ":"))])


def _without_shapes_at_rest(data: dict[str, Any]) -> dict[str, Any]:
    return _changed(data, "masks", lambda mask: mask | {"shapes": {k: v for k, v in mask["shapes"].items() if v}})


def _with_short_health(data: dict[str, Any]) -> dict[str, Any]:
    return _changed(data, "health", lambda health: health | {"message": health["message"][:SHORT_MESSAGE]})


def _without_shapes(data: dict[str, Any]) -> dict[str, Any]:
    return _changed(data, "masks", lambda mask: {key: value for key, value in mask.items() if key != "shapes"})


def _changed(data: dict[str, Any], key: str, change: Callable[[dict[str, Any]], dict[str, Any]]) -> dict[str, Any]:
    return data | {key: {name: change(each) for name, each in data[key].items()}} if key in data else data
