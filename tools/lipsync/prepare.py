"""Make the training data that comes from Debian's packages: `python -m tools.lipsync.prepare FOLDER`.

`speakers/` gets telephone prompts in Italian and Russian, model-labelled. `music/` gets pieces of our own.
"""

import argparse
import gzip
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import av
import numpy as np
import soundfile

from stage.voice.network import DELAYS
from stage.voice.reader import VisemeReader
from stage.voice.spectrum import FRAMES_PER_S, Singles
from stage.voice.visemes import SILENCE, VOWELS
from tools.lipsync import music
from tools.lipsync.corpus import HOP, PHONES, RATE, VISEME_OF, Labels
from tools.lipsync.synthetic import synthesise

# These are under CC BY, and the fonts under MIT. The Spanish and French prompts are share-alike, so they are not used.
PROMPTS = {"it": "it_IT_m_Carlo", "ru": "ru_RU_f_IvrvoiceRU"}
FONTS = {"sf2/FluidR3_GM.sf2": 400, "sf3/MuseScore_General_Lite.sf3": 250}  # and how many pieces each plays
LONGEST_PROMPT_S = 20
SHORTEST_PHONE_FRAMES = 3
ANY_VOWEL, ANY_SOUND = 0.15, 0.005  # the network's doubts about which vowel it hears must not move the boundaries
WORST_FIT = -1.1  # mean log probability of a frame; a prompt under this does not say what its text does


def prompts(language: str) -> Iterator[tuple[str, Singles]]:
    with gzip.open(f"/usr/share/doc/asterisk-core-sounds-{language}/core-sounds-{language}.txt.gz", "rt") as lines:
        for name, _, text in (line.partition(": ") for line in lines):
            path = Path("/usr/share/asterisk/sounds", PROMPTS[language], f"{name}.g722")
            if text.strip() and not set(text) & set("[(<*#") and path.exists():
                with av.open(str(path), format="g722") as file:
                    samples = np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
                if len(samples) < LONGEST_PROMPT_S * RATE:
                    yield text.strip(), np.pad(samples[: len(samples) // HOP * HOP] / np.float32(32768), 12 * HOP)


def align(probabilities: Singles, phones: list[int]) -> tuple[Labels, float]:
    """The likeliest phone of each frame (Viterbi) and its mean log probability. A pause may follow any phone."""
    likely = probabilities + ANY_SOUND
    likely[:, VOWELS] += ANY_VOWEL * probabilities[:, VOWELS].sum(axis=1, keepdims=True)
    states = np.array([0, *(state for phone in phones for state in (*[phone] * SHORTEST_PHONE_FRAMES, 0))])
    logs = np.log(likely[:, VISEME_OF[states]])
    logs[:, states == PHONES.index("Y")] -= 1  # or it would take over the e that follows it
    pauses = VISEME_OF[states] == SILENCE
    entering = np.where(pauses, -8.0, 0)  # or the closure of every p, t and k would be called a pause
    skipping = np.where(np.roll(pauses, 1), 0, -np.inf)
    best = np.where(np.arange(len(states)) < 2, 0, -np.inf)
    moves = []
    for frame in logs:
        before = np.pad(best, (2, 0), constant_values=-np.inf)
        ways = np.stack([best, before[1:-1] + entering, before[:-2] + skipping])
        moves.append(ways.argmax(axis=0))
        best = ways.max(axis=0) + frame
    path = [len(states) - 1]
    for move in moves[:0:-1]:
        path.append(path[-1] - move[path[-1]])
    return states[path[::-1]], float(best[-1] / len(logs))


def write_speaker(language: str, folder: Path) -> None:
    """espeak-ng says which phones a prompt has, and the shipped network says when."""
    folder.mkdir(parents=True, exist_ok=True)
    reader = VisemeReader(RATE, 1)
    for number, (text, samples) in enumerate(prompts(language)):
        phones = [phone for phone, _ in groupby(synthesise([text], language, 130).phones.tolist()) if phone]
        probabilities = np.array([reading.probabilities[-1] for reading in reader.hear(samples)])
        said, fit = align(probabilities[DELAYS[-1] - 1 :], phones)
        if fit > WORST_FIT:
            starts = np.flatnonzero(np.diff(said, prepend=-1))
            spans = zip(
                starts / FRAMES_PER_S, np.append(starts[1:], len(said)) / FRAMES_PER_S, said[starts], strict=True
            )
            rows = [f"{start}\t{end}\t{PHONES[phone]}\n" for start, end, phone in spans]
            (folder / f"{number}.phones.tsv").write_text("".join(rows))
            soundfile.write(folder / f"{number}.opus", samples, RATE, "OPUS", format="OGG")


def write_music(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for seed, (font, count) in enumerate(FONTS.items()):
        for number, piece in enumerate(music.play(np.random.default_rng(seed), Path("/usr/share/sounds", font), count)):
            # The speech is all Opus. Were no music so, the network could tell the two apart by that.
            if number % 3:
                soundfile.write(folder / f"{seed}_{number}.wav", piece, RATE)
            else:
                soundfile.write(folder / f"{seed}_{number}.opus", piece, RATE, "OPUS", format="OGG")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for language in PROMPTS:
        write_speaker(language, folder / "speakers" / language)
    write_music(folder / "music")


if __name__ == "__main__":
    main()
