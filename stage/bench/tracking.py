"""How long tracking takes: locked on the mask, searching for it, and flooded with lights."""

import sys
import time
from collections import defaultdict

import cv2

from stage.bench.baseline import Baseline
from stage.bench.trial import domed_mask, plain_rig, scattered_lights
from stage.kernels.loading import load
from stage.production.settings.tracking import TrackingSettings
from stage.runtime.latency import light_after_exposure
from stage.simulator.film import LedCamera
from stage.simulator.motion import lifelike
from stage.tracking import SpotFinder, Tracker

SIZE, FPS, LEDS = (1280, 720), 60, 8
LOCKED_FRAMES, WARM_UP_FRAMES = 600, 20
SEARCHES, OTHER_LIGHTS, MOST_SEARCH_FRAMES = 40, 8, 30
FLOOD_FRAMES, FLOOD_LIGHTS = 20, 200

Timings = dict[str, list[float]]


def measure(frames: int = LOCKED_FRAMES) -> Timings:
    """Milliseconds for each stage of each frame, on one thread. It waits for the kernels, which a show loads."""
    load()
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        share = frames / LOCKED_FRAMES
        return (
            _locked(frames)
            | _searching(max(round(share * SEARCHES), 1))
            | _flooded(max(round(share * FLOOD_FRAMES), 1))
        )
    finally:
        cv2.setNumThreads(threads)


def _now_ms() -> float:
    """Processor time, which other programs do not add to. Windows counts that only in steps of 16 ms."""
    return 1000 * (time.perf_counter() if sys.platform == "win32" else time.thread_time())


def _locked(frames: int) -> Timings:
    """The baseline and the tracker take turns on each frame, so that both meet the same load on the machine."""
    mask = domed_mask(LEDS, 1)
    rig = plain_rig(SIZE)
    motion = lifelike(1)
    settings = TrackingSettings()
    camera = LedCamera(mask, rig.camera, motion, 1)
    finder = SpotFinder(settings)
    tracker = Tracker(mask, rig, settings)
    baseline = Baseline(mask, rig.camera, 1 / FPS)
    timings: Timings = defaultdict(list)
    for frame in range(WARM_UP_FRAMES + frames):
        t = frame / FPS
        picture = camera.expose(t)
        true_pixels = rig.camera.pixels(motion(t).apply(mask.leds))
        start = _now_ms()
        spots = finder.find(picture, tracker.window(t))
        found = _now_ms()
        track = tracker.update(t, spots)
        posed = _now_ms()
        track.aim(light_after_exposure(t, rig.latency_ms))
        aimed = _now_ms()
        baseline.step(picture, true_pixels)
        spans = {"spots": found - start, "pose": posed - found, "aim": aimed - posed, "tracking": aimed - start}
        if frame >= WARM_UP_FRAMES:
            for stage, milliseconds in (spans | {"baseline": _now_ms() - aimed}).items():
                timings[stage].append(milliseconds)
    return dict(timings)


def _searching(count: int) -> Timings:
    """From nothing to the mask, with the spots of the whole frame, summed over as many frames as it takes."""
    rig = plain_rig(SIZE)
    motion = lifelike(2)
    settings = TrackingSettings()
    finder = SpotFinder(settings)
    totals = []
    for seed in range(count):
        mask = domed_mask(LEDS, seed)
        camera = LedCamera(mask, rig.camera, motion, seed, strays=scattered_lights(OTHER_LIGHTS, SIZE, seed))
        tracker = Tracker(mask, rig, settings)
        total = 0.0
        for frame in range(MOST_SEARCH_FRAMES):
            t = 3 * seed + frame / FPS
            picture = camera.expose(t)
            start = _now_ms()
            track = tracker.update(t, finder.find(picture, tracker.window(t)))
            total += _now_ms() - start
            if track.state == "tracked":
                break
        totals.append(total)
    return {"search": totals}


def _flooded(frames: int) -> Timings:
    """The worst case: many lights and no mask, so that every search runs to its limit."""
    mask = domed_mask(LEDS, 1)
    rig = plain_rig(SIZE)
    settings = TrackingSettings()
    lights = scattered_lights(FLOOD_LIGHTS, SIZE, 1)
    camera = LedCamera(mask, rig.camera, lifelike(1), 1, hidden=lambda _: range(LEDS), strays=lights)
    finder = SpotFinder(settings)
    tracker = Tracker(mask, rig, settings)
    spans = []
    for frame in range(frames):
        t = frame / FPS
        picture = camera.expose(t)
        start = _now_ms()
        tracker.update(t, finder.find(picture, tracker.window(t)))
        spans.append(_now_ms() - start)
    return {"flood": spans}
