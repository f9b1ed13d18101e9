"""Times reading and running shows of 500 and 5,000 cues.

usage: python tools/measure_cues.py
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

from stage.cues import Command, Director, Verb
from stage.production.show import read_show
from stage.production.show.names import Names
from stage.vocabulary import EMOTIONS


def perform(path: Path) -> None:
    names = Names(["young"], "young", EMOTIONS, [], [])
    director = Director(read_show(path, names), names)
    director.obey(0, "script", Command(Verb.GO))
    director.advance(1e6)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for count in (500, 5000):
            path = Path(scratch) / "show.yaml"
            cues = (f"- {{cue: {n}, name: Cue {n}, expression: {EMOTIONS[n % 6]}, follow: 1}}\n" for n in range(count))
            path.write_text("cues:\n" + "".join(cues))
            began = time.process_time()
            perform(path)
            seconds = time.process_time() - began
            tracemalloc.start()
            perform(path)
            print(f"{count} cues: {seconds:.2f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB at the peak")
            tracemalloc.stop()
