"""A puppeteer's folder under `calibration/`: how their face reads through each device."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from stage.errors import FileError, Problem, suggest
from stage.formats.arrays import decode_arrays, encode_arrays
from stage.formats.document import FORMAT, read_yaml, write_yaml
from stage.formats.files import read_bytes, write_atomically
from stage.formats.schema import Fraction, Schema, Signed
from stage.production.settings.puppet import PuppetSettings
from stage.vocabulary import EMOTIONS, SHAPES

Strength = Literal["little", "normal", "very"]
STRENGTHS: tuple[Strength, ...] = get_args(Strength)
VIEWS_FILE = "views.npz"
MOST_VIEWS_BYTES = 20_000_000
FAINTEST = 0.002  # a weight under this is left out of the file


def _one_of(kind: str, names: tuple[str, ...]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in names:
            raise ValueError(f"unknown {kind} {word[:60]}: {suggest(word, names)}")
        return word

    return AfterValidator(check)


Shape = Annotated[str, _one_of("shape", SHAPES)]
Feeling = Annotated[str, _one_of("feeling", EMOTIONS)]


class PuppeteerProfile(Schema):
    """`reach` and the examples are movements from `neutral`, so they stay valid when `neutral` is set again."""

    neutral: dict[Shape, Fraction] = Field(default_factory=dict)
    reach: dict[Shape, Fraction] = Field(default_factory=dict)
    feelings: dict[Feeling, dict[Strength, dict[Shape, Signed]]] = Field(default_factory=dict)


def as_vector(weights: Mapping[str, float], absent: float = 0.0) -> NDArray[np.float32]:
    return np.array([weights.get(shape, absent) for shape in SHAPES], np.float32)


def as_weights(vector: NDArray[np.floating]) -> dict[str, float]:
    return {name: round(value, 3) for name, value in zip(SHAPES, vector.tolist(), strict=True) if abs(value) > FAINTEST}


def puppeteer_path(settings: PuppetSettings, source: str) -> Path:
    """The webcam's two methods read one face differently, so each has its own file."""
    webcam = "webcam_model" if settings.landmarker else "webcam_views"
    name = "phone" if source == "phone" else webcam
    return settings.performer / f"{name}.yaml"


def puppeteer_files(settings: PuppetSettings) -> list[Path]:
    return [puppeteer_path(settings, "phone"), puppeteer_path(settings, "webcam"), settings.performer / VIEWS_FILE]


def read_puppeteer(path: Path) -> PuppeteerProfile:
    """With no file, the profile is empty, and the device's readings are used unchanged."""
    return read_yaml(path).check(PuppeteerProfile) if path.exists() else PuppeteerProfile()


def write_puppeteer(path: Path, profile: PuppeteerProfile) -> None:
    write_yaml(path, profile.model_dump(), "A puppeteer's face at rest, how far it moves, and examples of feelings.")


@dataclass(frozen=True, eq=False)
class TaughtViews:
    """What the webcam has learnt of one face."""

    aspects: NDArray[np.float32]  # pictures of the head, upright and at a standard size; the first is at rest
    eyes: NDArray[np.float32]  # where the right and the left eye were, in widths of the picture
    views: Mapping[str, NDArray[np.float32]]  # for each region: (views, pixels)
    scores: Mapping[str, NDArray[np.float32]]  # (examples, views)
    targets: Mapping[str, NDArray[np.float32]]  # (examples, the region's shapes)


_BY_REGION = ("views", "scores", "targets")


def write_views(path: Path, views: TaughtViews) -> None:
    arrays = {f"{kind}.{name}": array for kind in _BY_REGION for name, array in getattr(views, kind).items()}
    write_atomically(path, encode_arrays({"format": FORMAT, "aspects": views.aspects, "eyes": views.eyes, **arrays}))


def read_views(path: Path) -> TaughtViews:
    try:
        arrays = decode_arrays(read_bytes(path, MOST_VIEWS_BYTES), MOST_VIEWS_BYTES)
        stated = int(arrays["format"])
    except (ValueError, TypeError, KeyError, OverflowError):
        raise damaged_views(path) from None
    if stated > FORMAT:
        newer = f"is format {stated}, and this hypermask reads format {FORMAT}; upgrade hypermask"
        raise FileError(Problem(path, None, newer))
    if not {"aspects", "eyes"} <= arrays.keys() or not all(np.isfinite(array).all() for array in arrays.values()):
        raise damaged_views(path)

    def by_region(kind: str) -> dict[str, NDArray[np.float32]]:
        return {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith(f"{kind}.")}

    return TaughtViews(arrays["aspects"], arrays["eyes"], *map(by_region, _BY_REGION))


def damaged_views(path: Path) -> FileError:
    return FileError(Problem(path, None, "is damaged; teach the webcam again, on the console's Puppeteers page"))
