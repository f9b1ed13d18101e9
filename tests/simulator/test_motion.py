import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stage.errors import FileError
from stage.simulator.motion import lifelike, recorded

HEADER = "t,x,y,z,qw,qx,qy,qz\n"


def places(motion, times):
    return np.array([motion(t).position for t in times])


def test_a_lifelike_performer_moves_about_the_stage_and_faces_the_camera():
    motion, times = lifelike(3), np.arange(0, 400, 0.37)
    track = places(motion, times) - [0, 0, 1500]
    assert (np.abs(track).max(0) < [220, 110, 300]).all()
    assert (track.std(0) > [50, 10, 50]).all()
    assert max(motion(t).rotation[2, 2] for t in times) < -0.7
    assert motion(7.7).matrix.tolist() == lifelike(3)(7.7).matrix.tolist() != lifelike(4)(7.7).matrix.tolist()


def test_lifelike_motion_has_no_jolt_where_it_loops():
    accelerations = np.diff(places(lifelike(1), np.arange(175, 185, 0.01)), 2, axis=0) / 0.01**2
    assert np.abs(accelerations).max() < 5000


def test_without_liveliness_the_mask_stands_still():
    assert places(lifelike(1, 0), [0, 5, 50]) == pytest.approx(np.array([[0, 0, 1500]] * 3))


def test_a_recording_is_played_in_millimetres_and_loops_smoothly(tmp_path):
    t = np.arange(0, 6.1, 0.01)
    nods = Rotation.from_rotvec(np.outer(0.2 * np.sin(4 * np.pi * t), [1, 0, 0])).as_quat()[:, [3, 0, 1, 2]]
    nods[::2] *= -1
    table = np.column_stack([t, 2 + 0.05 * np.sin(4 * np.pi * t), 1.6 + 0 * t, 0 * t, nods])
    np.savetxt(tmp_path / "clip.csv", table, delimiter=",", header=HEADER.strip(), comments="")
    motion = recorded(tmp_path / "clip.csv")
    assert motion(3.125).position == pytest.approx([50, 0, 1500], abs=1)
    assert motion(3.125).rotation[1, 2] == pytest.approx(np.sin(0.2), abs=0.01)
    assert np.abs(np.diff(places(motion, np.arange(0, 12, 0.01)), 2, axis=0)).max() < 1.2


def test_a_recording_may_come_from_a_spreadsheet(tmp_path):
    plain = HEADER + "0,0,1.625,0,1,0,0,0\n1.125,0.25,1.625,0,1,0,0,0\n2,0,1.5,0,1,0,0,0\n"
    (tmp_path / "plain.csv").write_text(plain)
    saved = plain.upper().replace(",", "; ").replace(".", ",").replace("\n", ";note\n;;;\n")
    (tmp_path / "saved.csv").write_text(f"Prise 2\n\n{saved}", encoding="utf-16")
    assert recorded(tmp_path / "saved.csv")(0.5).position == pytest.approx(
        recorded(tmp_path / "plain.csv")(0.5).position
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "clip.csv:1: has no header row"),
        (HEADER, "should last from"),
        (HEADER + "0,0,0,0,1,0,0,nan\n", "clip.csv:2: needs a number"),
        (HEADER + "0,0,0,0,1,0,0\n", "clip.csv:2: needs a number"),
        (HEADER + "0,0,0,0,0,0,0,0\n", "length 1"),
        (HEADER + "1,0,0,0,1,0,0,0\n1,0,0,0,1,0,0,0\n", "clip.csv:3: t should be later"),
        (HEADER + "0,0,0,0,1,0,0,0\n0.01,4,0,0,1,0,0,0\n", "in metres"),
    ],
)
def test_a_bad_recording_is_refused_at_its_line(tmp_path, text, message):
    (tmp_path / "clip.csv").write_text(text)
    with pytest.raises(FileError, match=message):
        recorded(tmp_path / "clip.csv")


def test_a_gesturing_performer_is_about_as_hard_to_predict_as_recorded_mime(shared_data):
    def straight_line_miss_mm(motion):
        places = np.array([motion(t).position[:2] for t in np.arange(0, 20, 0.07)])
        return np.sqrt((np.diff(places, 2, axis=0) ** 2).sum(1).mean())

    mime = [straight_line_miss_mm(recorded(clip)) for clip in (shared_data / "motion").glob("act_*.csv")]
    assert straight_line_miss_mm(lifelike(5)) < 0.5 * min(mime)
    assert 0.8 * min(mime) < straight_line_miss_mm(lifelike(5, gesturing=True)) < max(mime)
