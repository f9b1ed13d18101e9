"""The figures in docs/voice.md: `python -m tools.lipsync.measure [speech] [rooms] [music] [vowels] [enrolment]`."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.ndimage import find_objects, label

from stage.errors import UserError
from stage.formats.sound import Sound
from stage.production.settings.voice import VoiceSettings
from stage.voice import LipSync, prepare_line
from stage.voice.enrolment import enrol
from stage.voice.spectrum import FRAMES_PER_S, Singles
from stage.voice.visemes import OPENINGS
from tools.lipsync import music, noises
from tools.lipsync.baseline import Baseline
from tools.lipsync.corpus import (
    HOP,
    PHONES,
    RATE,
    SPEECH,
    Speech,
    read_sentences,
    read_sound,
    read_speech,
    training_speakers,
)
from tools.lipsync.scoring import Score, Track, live, masked, raised, score, with_noise
from tools.lipsync.synthetic import synthesise
from tools.lipsync.vowels import measure_vowels

ENROLLED_PHONES = (("AA", "AE"), ("IY",), ("UW",), ("EH",), ("AO", "OW"))
ROOM_LEVEL = 0.006  # root mean square: about 20 dB under the speech
UNHEARD_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
BACKGROUND_DB = 35  # under the performer


def measure_speech(folder: Path) -> None:
    baseline = Baseline(read_speech(*training_speakers(folder)))

    def paper(samples: Singles) -> Track:
        probabilities = baseline.probabilities(samples)
        return Track(probabilities.argmax(axis=1), (probabilities @ OPENINGS).astype(np.float32))

    english = read_speech(folder / "dev")
    random = np.random.default_rng(1)
    cafe, orchestra = (read_sound(folder / f"extra/noise/{name}.opus") for name in ("cafe", "orchestra"))
    conditions = {
        "English": english,
        "cafe 10 dB below": with_noise(english, cafe, 10),
        "orchestra 10 dB below": with_noise(english, orchestra, 10),
        "mask": masked(english),
        "hall": Speech(noises.reverberate(random, english.samples, 1.0, -10), english.phones),
        "raised by 30%": raised(english, 1.3),
        "Japanese": read_speech(folder / "japanese"),
        "espeak-ng": synthesise(read_sentences(*sorted((folder / "dev").iterdir()))[::4], "en-us", 150),
    }
    for name, speech in conditions.items():
        for method, follow in (("paper", paper), ("ours", live)):
            print(f"{name:22} {method:6}", _figures(score(follow(speech.samples), speech.visemes)), flush=True)
    for name in ("English", "espeak-ng"):
        speech = conditions[name]
        line = prepare_line(Sound(speech.samples[:, None], RATE), VoiceSettings(lead_ms=0))
        track = Track.of([line.lips_at(frame / FRAMES_PER_S) for frame in range(len(speech.phones))])
        print(f"{name:22} line  ", _figures(score(track, speech.visemes)))


def measure_rooms(folder: Path) -> None:
    random = np.random.default_rng(1)
    rooms = {path.stem: read_sound(path) for path in sorted(folder.glob("extra/noise/*.opus"))}
    rooms |= {"hum": noises.hum(random, 60), "knocks": noises.knocks(random, 60)}
    speech = read_speech(folder / "dev").samples[: 10 * RATE]
    for name, sound in rooms.items():
        room = np.resize(sound, 60 * RATE) * np.float32(ROOM_LEVEL / sound.std())
        after = live(np.concatenate([speech + room[: len(speech)], room]))
        rest = Track(after.visemes, after.opening[len(speech) // HOP + FRAMES_PER_S :])
        print(f"{name:15} open {live(room).open_share:.1%} of a minute alone, {rest.open_share:.1%} after speech")
    for path in sorted(folder.glob("extra/singing/*/*.opus")):
        sung = read_sound(path)
        level = sung[: len(sung) // HOP * HOP].reshape(-1, HOP).std(axis=1)
        track = live(sung)
        print(f"{path.stem:15} open {Track(track.visemes, track.opening[level > level.max() / 10]).open_share:.1%}")
    sync = LipSync(48000, VoiceSettings())
    began = time.process_time()
    for block in np.split(np.repeat(np.repeat(speech, 3)[:, None], 2, axis=1), len(speech) // HOP):
        sync.hear(block)
    print(f"{(time.process_time() - began) * RATE / len(speech):.1%} of a core: 48 kHz stereo in blocks of 10 ms")


def measure_music(folder: Path) -> None:
    speech = read_speech(folder / "dev").samples[: 10 * RATE]
    for path in sorted(folder.glob("extra/music/*.opus")):
        piece = read_sound(path)
        after = live(np.concatenate([speech, piece * np.float32(speech.std() / piece.std() / 3)]))
        rest = Track(after.visemes, after.opening[len(speech) // HOP + FRAMES_PER_S // 2 :])
        print(
            f"{path.stem:15} open {live(piece).open_share:.1%} alone, {rest.open_share:.1%} 10 dB below, after speech"
        )
    shares = np.array([live(piece).open_share for piece in music.play(np.random.default_rng(99), UNHEARD_FONT, 40)])
    print(
        f"{UNHEARD_FONT.stem:15} open {shares.mean():.1%}; over 2% in {np.sum(shares > 0.02)} of {len(shares)} pieces"
    )


def measure_enrolment(folder: Path) -> None:
    """Each speaker enrols with vowels cut from the first half of their speech, and is scored on the second."""
    speakers = [read_speech(speaker) for speaker in sorted((folder / "dev").iterdir())]
    conditions: dict[str, Callable[[Speech], Speech]] = {
        "as recorded": lambda speech: speech,
        "mask": masked,
        "raised by 30%": lambda speech: raised(speech, 1.3),
    }
    for name, alter in conditions.items():
        results = []
        for speech, other in zip(map(alter, speakers), [*speakers[1:], speakers[0]], strict=True):
            half = len(speech.phones) // 2
            try:
                profile = enrol(five_vowels(Speech(speech.samples[: half * HOP], speech.phones[:half]))).profile
            except UserError as error:
                print(f"  refused: {error}")
                continue
            said = speech.samples[half * HOP :]
            truth = speech.visemes[half:]
            far = other.samples[: 20 * RATE] * (said.std() / other.samples.std() * 10 ** (-BACKGROUND_DB / 20))
            results.append(
                [[score(live(said, it), truth).accuracy, live(far, it).open_share] for it in (None, profile)]
            )
            print(f"  warp {profile.warp:.2f}: {results[-1][0][0]:.1%} to {results[-1][1][0]:.1%}")
        (plain, moved), (enrolled, still_moved) = np.mean(results, axis=0)
        print(f"{name}, {len(results)} speakers: accuracy {plain:.1%} to {enrolled:.1%};", end=" ")
        print(f"open on another voice {BACKGROUND_DB} dB down {moved:.1%} to {still_moved:.1%}", flush=True)


def five_vowels(speech: Speech) -> Sound:
    """For enrolling: the middles of the three longest of each vowel, looped for half a second."""
    pause = np.random.default_rng(0).normal(0, speech.samples.std() / 300, RATE // 2)
    parts: list[np.ndarray] = [pause, pause]
    for phones in ENROLLED_PHONES:
        runs = [run for (run,) in find_objects(label(np.isin(speech.phones, list(map(PHONES.index, phones))))[0])]
        middles: list[np.ndarray] = []
        for run in sorted(runs, key=lambda run: run.start - run.stop)[:3]:
            trim = (run.stop - run.start) // 5
            middle = speech.samples[(run.start + trim) * HOP : (run.stop - trim) * HOP]
            ramp = np.minimum(np.arange(len(middle)) / (HOP / 2), 1)
            middles.append(middle * ramp * ramp[::-1])
        parts += [np.resize(np.concatenate(middles or [pause]), len(pause)), pause]
    return Sound(np.concatenate(parts, dtype=np.float32)[:, None], RATE)


def _figures(result: Score) -> str:
    return (
        f"accuracy {result.accuracy:.1%}, r {result.correlation:.2f}, closures {result.closures:.0%}, "
        f"th {result.th_shown:.0%}, shut on vowels {result.shut_on_vowels:.1%}, changes/s {result.changes_per_s:.1f}, "
        f"lag {result.lag_frames * 10} ms"
    )


def main() -> None:
    parts = {
        "speech": measure_speech,
        "rooms": measure_rooms,
        "music": measure_music,
        "vowels": lambda _: measure_vowels(),
        "enrolment": measure_enrolment,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--speech", type=Path, default=SPEECH, help="the folder that holds train/, dev/ and the rest")
    options = parser.parse_args()
    for name in options.parts or parts:
        if name not in parts:
            parser.error(f"choose from {', '.join(parts)}")
        parts[name](options.speech)


if __name__ == "__main__":
    main()
