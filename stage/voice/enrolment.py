"""Learning a performer's voice from five vowels and a silence.

The paper kept a network for each of 75 speakers, and chose the one that read a newcomer's vowels best.
Here there is one network, and enrolment chooses the length of vocal tract at which it reads the vowels best.
The measured levels of the voice and the room set the gate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing, find_objects, label, median_filter

from stage.errors import UserError
from stage.formats.sound import Sound
from stage.production.calibration.voice_profile import VoiceProfile
from stage.vocabulary import VISEMES
from stage.voice.channel import check_channel
from stage.voice.gate import FAINTEST_DB
from stage.voice.network import DELAYS
from stage.voice.reader import VisemeReader
from stage.voice.spectrum import FRAMES_PER_S, Singles, Spectrum, loudness_db
from stage.voice.visemes import VOWELS

PROMPTS = {
    "aa": "ah, as in father",
    "ih": "ee, as in see",
    "ou": "oo, as in too",
    "E": "eh, as in bed",
    "oh": "oh, as in or",
}
HOW = "stay silent for a second, then say ah, ee, oo, eh, oh, with a breath between them"
LONGEST_S = 60
SHORTEST_VOWEL_FRAMES, SHORTEST_PAUSE_FRAMES, SHORTEST_SILENCE_FRAMES = 12, 10, 50
LEAST_CONTRAST_DB = 15
VOWEL_RANGE_DB = 25  # oo may be this much fainter than ah
MOST_CLIPPED = 0.01  # of a vowel's samples
WARPS = np.exp(0.05 * np.arange(-4, 7))  # 0.82, a very long vocal tract, to 1.35, a small child's
WARP_PENALTY = 3.0  # nats a frame for each (log warp)²: five vowels are thin evidence against an average voice
FEWEST_RECOGNISED = 2


@dataclass(frozen=True)
class Enrolment:
    profile: VoiceProfile
    before: tuple[str, ...]  # the viseme read for each of PROMPTS without the profile
    after: tuple[str, ...]


def enrol(sound: Sound, channel: str | int = "auto") -> Enrolment:
    if sound.seconds > LONGEST_S:
        raise UserError(f"the recording is over {LONGEST_S} s long; in a short one, {HOW}")
    samples = _one_channel(sound.samples, channel)
    spectrum = Spectrum(sound.rate)
    loudness = loudness_db(spectrum.bands(spectrum.frames(samples, sound.rate)))[:, 0]
    vowels, room_db = _find_vowels(loudness)
    for vowel in vowels:
        said = samples[vowel.start * sound.rate // FRAMES_PER_S : vowel.stop * sound.rate // FRAMES_PER_S]
        if np.mean(np.abs(said) >= 0.999) > MOST_CLIPPED:
            raise UserError("the voice is clipping; turn the microphone's gain down, and enrol again")
    voice_db = float(np.median([np.median(loudness[vowel]) for vowel in vowels]))

    profiles = [VoiceProfile(voice_db=min(voice_db, 0), room_db=room_db, warp=warp) for warp in WARPS.tolist()]
    readings = np.array([_read(samples, sound.rate, vowels, profile) for profile in profiles])
    prompted = readings[:, range(len(PROMPTS)), [VISEMES.index(name) for name in PROMPTS]]
    best = int(np.argmax(np.log(prompted + 0.02).mean(axis=1) - WARP_PENALTY * np.log(WARPS) ** 2))
    result = Enrolment(profiles[best], _names(_read(samples, sound.rate, vowels, None)), _names(readings[best]))
    if readings[best, :, VOWELS].sum(axis=1).mean() < 0.25:
        raise UserError(f"the five sounds do not seem to be vowels; {HOW}")
    if sum(heard == name for heard, name in zip(result.after, PROMPTS, strict=True)) < FEWEST_RECOGNISED:
        raise UserError(f"the vowels were heard as {', '.join(result.after)}; keep to the order: {HOW}")
    return result


def _one_channel(samples: Singles, channel: str | int) -> Singles:
    check_channel(channel, samples.shape[1])
    if channel == "mix":
        return np.asarray(samples.mean(axis=1))
    if isinstance(channel, int):
        return samples[:, channel - 1]
    pieces = np.array_split(samples, min(len(samples), 100))
    return samples[:, int(np.std([piece.std(axis=0) for piece in pieces], axis=0).argmax())]


def _find_vowels(loudness: Singles) -> tuple[list[slice], float]:
    """The frames of each vowel, and the level of the room between them."""
    if len(loudness) < SHORTEST_SILENCE_FRAMES + len(PROMPTS) * SHORTEST_VOWEL_FRAMES:
        raise UserError(f"the recording is too short; {HOW}")
    level = median_filter(loudness, 5)
    floor_db, peak_db = np.percentile(level, [10, 97])
    if peak_db < FAINTEST_DB + LEAST_CONTRAST_DB:
        raise UserError("nothing was heard; check voice.microphone, voice.channel, and that it is not muted")
    if peak_db - floor_db < LEAST_CONTRAST_DB:
        cure = f"move the microphone nearer the mouth or find a quieter moment; {HOW}"
        raise UserError(f"the voice is only {peak_db - floor_db:.0f} dB above the room; {cure}")
    loud = level > max(peak_db - VOWEL_RANGE_DB, floor_db + LEAST_CONTRAST_DB * 2 / 3)
    loud |= binary_closing(loud, np.ones(SHORTEST_PAUSE_FRAMES))
    runs = [run for (run,) in find_objects(label(loud)[0]) if run.stop - run.start >= SHORTEST_VOWEL_FRAMES]
    runs.sort(key=lambda run: run.start - run.stop)
    # A click or a breath is ignored if it is clearly shorter than every vowel.
    shortest = min((run.stop - run.start for run in runs[: len(PROMPTS)]), default=0)
    runs = [run for run in runs if run.stop - run.start > shortest / 2]
    if len(runs) != len(PROMPTS):
        raise UserError(f"five separate sounds are needed, and this has {len(runs)}; {HOW}")
    if np.count_nonzero(~loud) < SHORTEST_SILENCE_FRAMES:
        raise UserError(f"there is too little silence to measure the room; {HOW}")
    return sorted(runs, key=lambda run: run.start), float(np.median(loudness[~loud]))


def _read(samples: Singles, rate: int, vowels: list[slice], profile: VoiceProfile | None) -> Singles:
    """For each vowel, the mean probability of each viseme."""
    readings = VisemeReader(rate, 1, profile).hear(np.pad(samples, (0, rate * (DELAYS[-1] + 1) // FRAMES_PER_S)))
    probabilities = np.array([reading.probabilities[-1] for reading in readings[DELAYS[-1] :]])
    return np.array([probabilities[vowel].mean(axis=0) for vowel in vowels])


def _names(probabilities: Singles) -> tuple[str, ...]:
    return tuple(VISEMES[VOWELS][index] for index in probabilities[:, VOWELS].argmax(axis=1))
