"""The `puppet` section of the configuration."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stage.errors import suggest
from stage.formats.schema import Fraction, Port, RelativePath, Schema
from stage.production.faces.vmc_names import vmc_meanings
from stage.production.settings.control import LOOPBACK, OwnAddress, Senders, is_loopback
from stage.vocabulary import SHAPES


def _as_weights(given: Any) -> Any:
    if given is None or (isinstance(given, str) and given.strip().casefold() in ("", "none")):
        return {}
    return {given: 1} if isinstance(given, str) else given


def _known_shapes(weights: dict[str, float]) -> dict[str, float]:
    known = vmc_meanings()
    for name in weights:
        if name.casefold() not in known:
            raise ValueError(f"{name[:40]} is not a shape, an emotion or a preset; {suggest(name, [*known, *SHAPES])}")
    return {name.casefold(): weight for name, weight in weights.items()}


_ShapeWeights = Annotated[dict[str, Fraction], BeforeValidator(_as_weights), AfterValidator(_known_shapes)]


class PuppetSettings(Schema):
    live_link_port: Port | None = None
    vmc_port: Port | None = None
    vmc_shapes: dict[str, _ShapeWeights] = Field(default_factory=dict)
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
