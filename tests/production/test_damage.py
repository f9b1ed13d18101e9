"""Whatever is done to one of these files, reading it gives sound values or a message."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stage.errors import UserError
from stage.production.calibration.marks import read_marks
from stage.production.show.lip_file import read_lip_file
from stage.simulator.motion import recorded
from stage.takes.take import Take

MOTION = "t,x,y,z,qw,qx,qy,qz\n" + "".join(f"{n / 10},0.{n},1.6,0,1,0,0.0{n},0\n" for n in range(40))
TAKE = Path(__file__).parent.parent / "takes/format_1_take"
damage = st.lists(st.tuples(st.integers(0, 10_000), st.text(',;:"{}[]\n\t -.019enaD', max_size=4)), max_size=4)


def damaged(text, edits):
    for at, new in edits:
        at %= len(text) or 1
        text = text[:at] + new + text[at + 1 :]
    return text


def spans_are_in_order(path):
    return all(0 <= span.start <= span.end < np.inf for span in read_lip_file(path))


def marks_are_in_the_picture(path):
    return all(mark.frame >= 0 for mark in read_marks(path, (1280, 720)))


def motion_is_finite(path):
    return np.isfinite(recorded(path)(1.0).matrix).all()


@pytest.mark.parametrize(
    ("text", "is_sound"),
    [
        ("0.00\tX\n0.05\tD\n0.30\tB\n0.50\tX\n", spans_are_in_order),
        ('{"mouthCues": [{"start": 0.05, "end": 0.2, "value": "D"}]}', spans_are_in_order),
        ("MohoSwitch1\n1 rest\n12 MBP\n20 AI\n30 rest\n", spans_are_in_order),
        ("0.05 0.20 AA1\n0.20 0.31 M\n", spans_are_in_order),
        ("frame,anchor,u,v\n711,left_eye,301.5,166.0\n711,nose,254.0,219.5\n", marks_are_in_the_picture),
        (MOTION, motion_is_finite),
    ],
    ids=["rhubarb", "rhubarb json", "papagayo", "phonemes", "marks", "motion"],
)
@given(edits=damage)
def test_text_files(tmp_path_factory, text, is_sound, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(damaged(text, edits), encoding="utf-8")
    with contextlib.suppress(UserError) if edits else contextlib.nullcontext():
        assert is_sound(path)


@given(
    st.sampled_from(["camera.bin", "spots.bin", "projector.bin", "events.jsonl"]),
    st.lists(st.tuples(st.integers(0, 20_000), st.binary(max_size=9)), max_size=4),
)
def test_a_takes_streams_and_events(tmp_path_factory, name, edits):
    folder = shutil.copytree(TAKE, tmp_path_factory.getbasetemp() / "damaged take", dirs_exist_ok=True)
    (folder / name).write_bytes(damaged((TAKE / name).read_bytes(), edits))
    with contextlib.suppress(UserError), Take(folder) as take:
        assert 0 <= take.seconds < 1e8
        for track in map(take.track, range(take.camera.count)):
            assert track.pose is None or np.isfinite(track.pose.position).all()


@pytest.mark.parametrize("times", [[8.6e9], [np.nan], [1, 2, 3, 4, 5, 8.6e9, 7, 0], [1, 2, 3, 4, 5, 6, 7, 8.6e9]])
def test_an_impossible_time_does_not_become_a_takes_length(tmp_path, times):
    folder = shutil.copytree(TAKE, tmp_path / "take")
    np.array([(t, 0.03) for t in times], "<f8, <f4").tofile(folder / "projector.bin")
    with Take(folder) as take:
        assert 0 <= take.seconds < 10
