"""What a report says to fix."""

import math
from collections.abc import Iterator, Mapping, Sequence

from stage.takes.camera_statistics import CameraStatistics
from stage.takes.device_faults import DeviceTrouble
from stage.takes.statistics import NO_PICTURES, TakeStatistics
from stage.tracking.causes import Cause

NOTICEABLE_LOSS_S = 0.3
NOTICEABLE_MISS_MM = 3.0
SELDOM_SEEN = 0.6
MANY_STRAYS = 2.0
MANY_LATE = 0.01
ADVICE_BY_CAUSE: dict[str, str] = {
    NO_PICTURES: "Check the camera's cable, and give it a USB port of its own.",
    Cause.NO_MATCH: "Run `hypermask learn-stage` to ignore other lights; if it goes on, calibrate the mask again.",
    Cause.EITHER_LEAN: "Its LEDs lie too flat to show which way it leans. Calibrate it, or add an LED on the brow.",
    Cause.TOO_FAR_AWAY: "Something else looked like it. Cover any mirror, or put it in `tracking.exclude`.",
}
ADVICE_BY_ENDING = {
    "crashed": "This take ended in a crash: the program died, or the power or the disk failed. "
    "The production's logs/hypermask.log may say which.",
    "failed": "Recording stopped before the show did, because the disk was full or too slow.",
}
ADVICE_IF_HIDDEN = "The LEDs were hidden. Keep hands and costume off them, turn less far, or add LEDs at the sides."


def advise(
    ending: str,
    troubles: Sequence[DeviceTrouble],
    cameras: Sequence[CameraStatistics],
    masks: Mapping[str, TakeStatistics],
    refused: int,
) -> list[str]:
    """`masks` is by name. `cameras` is empty where there is only one."""
    advice = [ADVICE_BY_ENDING[ending]] if ending in ADVICE_BY_ENDING else []
    advice += [_missing(trouble) for trouble in troubles if trouble.state.level == "fault"]
    advice += [line for camera in cameras for line in _for_camera(camera)]
    for name, statistics in masks.items():
        advice += [f"{name}: {line}" if len(masks) > 1 else line for line in _for_mask(statistics)]
    if any(statistics.strays.overall > MANY_STRAYS for statistics in masks.values()):
        advice.append("Other lights were often near the mask. Shorten the exposure, or run `hypermask learn-stage`.")
    first = next(iter(masks.values()))
    if first.late_frames > MANY_LATE * first.frame_ms.sum():
        advice.append(f"{first.late_frames} frames were late. Close other programs, and plug the laptop in.")
    if refused:
        advice.append(f"Commands refused: {refused}. The cue log says why.")
    return advice


def _missing(trouble: DeviceTrouble) -> str:
    return f"Missing for {trouble.seconds:.1f} s: {trouble.state.name} ({trouble.state.message})."


def _for_camera(camera: CameraStatistics) -> Iterator[str]:
    if camera.outage_seconds >= NOTICEABLE_LOSS_S:
        yield f"Camera {camera.name} gave no pictures for {camera.outage_seconds:.1f} s. {ADVICE_BY_CAUSE[NO_PICTURES]}"
    if camera.frames and not camera.frames_with.any():
        yield f"Camera {camera.name} never saw a mask. Check its aim and exposure, and calibrate it if it has moved."


def _for_mask(statistics: TakeStatistics) -> Iterator[str]:
    seconds_by_remedy = dict.fromkeys([*ADVICE_BY_CAUSE.values(), ADVICE_IF_HIDDEN], 0.0)
    for cause, seconds in statistics.lost_seconds.items():
        seconds_by_remedy[ADVICE_BY_CAUSE.get(cause, ADVICE_IF_HIDDEN)] += seconds
    for remedy, seconds in seconds_by_remedy.items():
        if seconds >= NOTICEABLE_LOSS_S:
            yield f"The mask was not tracked for {seconds:.1f} s. {remedy}"
    for number, led in enumerate(statistics.leds, 1):
        if led.overall < SELDOM_SEEN:
            yield f"LED {number} was seen in only {led.overall:.0%} of tracked frames. Check its wiring and aim."
    miss = math.sqrt(statistics.predicted_mm2.overall)
    if miss > NOTICEABLE_MISS_MM:
        yield f"The face was {miss:.1f} mm off. Raise the camera's rate, and use the projector's fast mode."
