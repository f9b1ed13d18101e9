from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from stage.devices.video.footage import Footage
from stage.devices.video.writer import VideoWriter
from stage.errors import FileError
from stage.formats.sound import Sound
from tests.devices.recordings import FFV1, H264, save, woven

ROWS, COLUMNS = np.indices((64, 96))
FLAGGED = ("libx264", "yuv420p", H264[2] | {"flags": "+ildct+ilme"})


def place(t):
    return np.array([48 + 30 * np.cos(4 * t), 32 + 18 * np.sin(4 * t)])


def filmed(t, at=None):
    x, y = place(t) if at is None else at
    light = 400 * np.exp(-((COLUMNS - x) ** 2 + (ROWS - y) ** 2) / 5)
    noise = np.random.default_rng(round(t * 1e4)).normal(0, 1, light.shape) * (1.5 + 0.8 * np.sqrt(light))
    return (12 + light + noise).clip(0, 255).astype(np.uint8)


def miss_px(t, picture):
    weights = np.maximum(picture - 40.0, 0)
    return np.linalg.norm(np.array([(weights * COLUMNS).sum(), (weights * ROWS).sum()]) / weights.sum() - place(t))


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_a_varying_rate_keeps_its_times_through_b_frames_and_a_late_start(tmp_path, name):
    times = np.cumsum([0, *np.random.default_rng(1).uniform(0.012, 0.05, 39)])
    frames = list(Footage(save(tmp_path / name, [filmed(t) for t in times], 60, H264, times + 7.3)).timed())
    assert [frame.t for frame in frames] == pytest.approx(times, abs=0.0016)
    assert max(miss_px(frame.exposed_t, frame.picture) for frame in frames) < 0.5


@pytest.mark.parametrize(
    ("name", "fps", "encoding"),
    [("a.mkv", 60, FFV1), ("a.mkv", Fraction(60000, 1001), H264), ("a.avi", 30, H264), ("a.h264", 30, H264)],
)
def test_rounded_or_missing_stamps_add_no_jitter(tmp_path, name, fps, encoding):
    times = np.arange(40) / float(fps)
    footage = Footage(save(tmp_path / name, [filmed(t) for t in times], fps, encoding))
    assert [frame.t for frame in footage.timed()] == pytest.approx(times, abs=1e-6)


@pytest.mark.parametrize("encoding", [FFV1, H264], ids=["lossless", "h264"])
@pytest.mark.parametrize(("true_fps", "fps"), [(30, 60), (25, 30), (24, 60)])
def test_repeats_are_passed_over_and_the_rest_get_their_true_times(tmp_path, encoding, true_fps, fps):
    shown = np.arange(70) * true_fps // fps
    footage = Footage(save(tmp_path / "a.mkv", [filmed(n / true_fps) for n in shown], fps, encoding))
    frames = list(footage.timed())
    assert len(frames) == 70
    exposed = [frame.exposed_t for frame in frames[30:] if frame.exposed_t is not None]
    assert exposed == pytest.approx(np.arange(shown[29] + 1, shown[-1] + 1) / true_fps, abs=1e-4)
    assert f"{1 - true_fps / fps:.0%}" in footage.remarks["repeats"]


def test_a_held_still_is_tracked_after_its_first_few_frames(tmp_path):
    pictures = ([filmed(0)] * 20 + [np.zeros_like(filmed(0))] * 20) * 2
    passed = [frame.exposed_t == frame.t for frame in Footage(save(tmp_path / "a.mkv", pictures, 60)).timed()]
    assert all(passed[number] for number in range(80) if not 1 <= number % 20 <= 5)


@pytest.mark.parametrize("encoding", [FFV1, H264], ids=["lossless", "h264"])
def test_a_mask_that_stops_in_noise_is_not_taken_for_repeats(tmp_path, encoding):
    pictures = [filmed(n / 60, place(min(n, 20) / 60)) for n in range(90)]
    footage = Footage(save(tmp_path / "a.mkv", pictures, 60, encoding))
    repeats = sum(frame.exposed_t is None for frame in footage.timed())
    assert repeats <= (0 if encoding is FFV1 else 10)  # H.264 can wipe out the noise, and so make true repeats
    assert not footage.remarks


@pytest.mark.parametrize(("encoding", "first_row"), [(FFV1, 0), (H264, 1), (FLAGGED, 0), (FLAGGED, 1)])
def test_interlacing_is_undone_and_named(tmp_path, encoding, first_row):
    pictures = [woven(filmed(n / 30), filmed(n / 30 + 1 / 60), first_row) for n in range(30)]
    footage = Footage(save(tmp_path / "a.mkv", pictures, 30, encoding))
    fields = [field for frame in list(footage.timed())[20:] for field in frame.exposures]
    assert [t for t, _ in fields] == pytest.approx(np.arange(40, 60) / 60)
    assert max(miss_px(*field) for field in fields) < 0.4
    assert "interlaced" in footage.remarks["interlace"]


def test_whole_frames_stay_whole_despite_a_flag_and_a_striped_backdrop(tmp_path):
    stripes = np.where((ROWS % 2 == 0) & (COLUMNS < 10), 200, 0).astype(np.uint8)
    pictures = [np.maximum(filmed(n / 30), stripes) for n in range(30)]
    assert not any(frame.later_field for frame in Footage(save(tmp_path / "a.mkv", pictures, 30, FLAGGED)).timed())


@pytest.mark.parametrize(
    ("encoding", "tolerance"),
    [(FFV1, 0), *((("libx264", layout, {"qp": "0"}), 2) for layout in ("yuv420p", "yuvj420p", "yuv420p10le"))],
)
def test_grey_levels_are_kept_in_either_range(tmp_path, encoding, tolerance):
    ramp = np.tile(np.arange(256, dtype=np.uint8), (16, 1))
    [picture] = Footage(save(tmp_path / "a.mkv", [ramp], 30, encoding))
    assert np.abs(picture.astype(int) - ramp).max() <= tolerance


@pytest.mark.parametrize("degrees", [90, 180, -90])
def test_a_phones_video_is_turned_upright_as_opencv_turns_it(tmp_path, degrees):
    path = save(tmp_path / "a.mp4", [filmed(0.2)], 30, H264, prepare=lambda s: s.set_display_rotation(degrees))
    upright = cv2.VideoCapture(str(path)).read()[1][..., 1]
    [picture] = Footage(path, upright.shape[::-1])
    assert np.abs(picture.astype(int) - upright).max() <= 3 < np.abs(picture.ravel() - filmed(0.2).ravel()).max()


def test_a_cut_file_is_read_up_to_the_cut_and_another_kind_is_refused(tmp_path):
    path = save(tmp_path / "a.mkv", [filmed(n / 60) for n in range(40)], 60)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert 15 < len(list(Footage(path))) < 21
    path.write_text("no video")
    with pytest.raises(FileError, match="cannot be read as a video"):
        Footage(path)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_a_written_video_stays_in_step_with_its_sound_when_the_rate_varies(tmp_path, name):
    times = np.cumsum([0, *[1 / 100] * 10, *[1 / 12] * 12, *[1 / 30] * 6])
    with VideoWriter(tmp_path / name, (32, 32), 30) as writer:
        writer.mix.play(times[20], Sound(np.sin(np.arange(4800, dtype=np.float32) / 5)[:, None] / 2, 48_000))
        for number, t in enumerate(times):
            writer.write(np.full((32, 32, 3), 255 * (number >= 20), np.uint8), t)
    with av.open(tmp_path / name) as file:
        flash = next(frame.time for frame in file.decode(video=0) if frame.to_ndarray(format="gray").mean() > 128)
    with av.open(tmp_path / name) as file:
        blocks = list(file.decode(audio=0))
    sound = np.abs(np.concatenate([block.to_ndarray()[0] for block in blocks]).astype(float))
    beep = blocks[0].time + np.argmax(sound > sound.max() / 2) / 48_000
    assert (flash, beep) == pytest.approx((times[20], times[20]), abs=0.005)


def test_glinting_sequins_do_not_make_a_slow_mask_look_repeated(tmp_path):
    glints = np.random.default_rng(1).random((120, 1, 1)) < 0.3
    sequin = 250 * (np.hypot(COLUMNS - 9, ROWS - 9) < 2)
    noise = np.random.default_rng(2).integers(0, 8, (120, 256, 384))
    pictures = np.maximum([filmed(n / 60, place(n / 400)) for n in range(120)], glints * sequin)
    noise[:, :64, :96] = pictures
    assert all(frame.exposures for frame in Footage(save(tmp_path / "a.mkv", noise.astype(np.uint8), 60)).timed())
