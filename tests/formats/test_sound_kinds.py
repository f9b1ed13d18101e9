import av
import numpy as np
import pytest
import soundfile

from stage.errors import FileError
from stage.formats import sound
from stage.formats.sound import decode_audio, read_audio

RATE = 16000
NOISE = np.random.default_rng(0).normal(0, 0.02, 4 * RATE).astype(np.float32)


def with_clicks(*seconds):
    samples = NOISE.copy()
    for at in seconds:
        samples[round(at * RATE) : round(at * RATE) + 3] = 0.9
    return samples


def click_s(heard, after=0):
    start = round(after * heard.rate)
    return (start + np.abs(heard.samples[start:, 0]).argmax()) / heard.rate


def encode(path, codec, samples, film=False, late_s=0, bit_rate=48000, **options):
    with av.open(str(path), "w", options=options) as container:
        video = container.add_stream("mpeg4", rate=2, width=16, height=16) if film else None
        audio = container.add_stream(codec, rate=RATE, layout="mono", bit_rate=bit_rate) if codec else None
        if video:
            for _ in range(10):
                container.mux(video.encode(av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))))
            container.mux(video.encode())
        if audio:
            frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
            frame.rate = RATE
            frame.pts = round(late_s * RATE)
            container.mux([*audio.encode(frame), *audio.encode()])
    return path


def write(path, samples):
    if codec := {".m4a": "aac", ".aac": "aac", ".mkv": "aac"}.get(path.suffix):
        return encode(path, codec, samples, **({"movflags": "faststart"} if path.suffix == ".m4a" else {}))
    soundfile.write(path, samples, RATE)
    return path


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "ogg", "mp3"])
def test_what_libsndfile_reads_whole_keeps_its_samples(tmp_path, kind):
    path = write(tmp_path / f"a.{kind}", with_clicks(1))
    heard = read_audio(path)
    with soundfile.SoundFile(path) as file:
        assert np.array_equal(heard.samples, file.read(10 * RATE, "float32", always_2d=True))
    assert not heard.warnings


def test_an_mp3_without_a_length_header_is_read_to_its_end(tmp_path):
    # The length is guessed from the first frame, whose bit rate here is the highest.
    loud = encode(tmp_path / "a.mp3", "libmp3lame", NOISE[:RATE], bit_rate=160_000, write_xing="0", id3v2_version="0")
    rest = encode(tmp_path / "b.mp3", "libmp3lame", with_clicks(3), bit_rate=24_000, write_xing="0", id3v2_version="0")
    lead_s = read_audio(loud).seconds
    loud.write_bytes(loud.read_bytes() + rest.read_bytes())
    with soundfile.SoundFile(loud) as file:
        start = file.read(10 * RATE, "float32", always_2d=True)
    heard = read_audio(loud)
    assert len(start) < 2 * RATE
    assert np.array_equal(heard.samples[: len(start)], start)
    assert click_s(heard) == pytest.approx(lead_s + click_s(read_audio(rest)), abs=0.0005)
    assert not heard.warnings


@pytest.mark.parametrize(
    ("name", "codec", "film"),
    [("a.m4a", "aac", False), ("a.m4a", "alac", False), ("a.mp4", "aac", True), ("a.mkv", "flac", True)],
)
def test_a_memo_or_a_video_keeps_its_time(tmp_path, name, codec, film):
    heard = read_audio(encode(tmp_path / name, codec, with_clicks(1), film))
    assert (heard.seconds, click_s(heard)) == pytest.approx((4, 1), abs=0.002)
    assert not heard.warnings


def test_a_videos_sound_is_timed_from_its_first_picture(tmp_path):
    heard = read_audio(encode(tmp_path / "a.mkv", "flac", with_clicks(1), film=True, late_s=0.5))
    assert click_s(heard) == pytest.approx(1.5, abs=0.002)


def test_a_video_with_no_sound_says_so(tmp_path):
    with pytest.raises(FileError, match="video or a picture with no sound"):
        read_audio(encode(tmp_path / "a.mp4", None, None, film=True))


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "ogg", "mp3", "m4a", "aac", "mkv"])
def test_a_file_that_is_cut_short_is_read_with_a_warning(tmp_path, caplog, kind):
    path = write(tmp_path / f"a.{kind}", NOISE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert 1.5 < read_audio(path).seconds < 3.2
    assert "cut short" in caplog.text


@pytest.mark.parametrize("kind", ["flac", "ogg", "mp3", "m4a", "aac"])
def test_damage_in_the_middle_is_reported_and_what_follows_is_kept(tmp_path, kind):
    path = write(tmp_path / f"a.{kind}", with_clicks(3.7))
    data = path.read_bytes()
    middle = len(data) * 6 // 10
    path.write_bytes(data[:middle] + bytes(1200) + data[middle + 1200 :])
    heard = read_audio(path)
    assert "damaged" in heard.warnings[0].message
    assert heard.samples.max() > 0.4
    if kind == "m4a":
        assert click_s(heard) == pytest.approx(3.7, abs=0.002)


def test_a_wav_from_a_pipe_is_not_cut_short(tmp_path):
    data = bytearray(write(tmp_path / "a.wav", NOISE).read_bytes())
    data[4:8] = data[40:44] = b"\xff\xff\xff\x7f"
    heard = decode_audio(bytes(data), "pipe")
    assert (heard.seconds, heard.warnings) == (4, ())


def test_a_wav_whose_recorder_never_finished_its_header_is_read(tmp_path):
    data = bytearray(write(tmp_path / "a.wav", NOISE).read_bytes())
    data[4:8] = (36).to_bytes(4, "little")
    data[40:44] = bytes(4)
    assert decode_audio(bytes(data), "recorder").seconds == 4
    data[4:8] = (36 + RATE).to_bytes(4, "little")
    data[40:44] = RATE.to_bytes(4, "little")
    assert "more than its header" in decode_audio(bytes(data), "recorder").warnings[0].message


def test_the_limit_holds_for_every_decoder(tmp_path, monkeypatch):
    monkeypatch.setattr(sound, "MOST_SAMPLES", RATE)
    with pytest.raises(FileError, match="longer than the limit"):
        read_audio(write(tmp_path / "a.m4a", NOISE))


def test_a_playlist_opens_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "other.wav", NOISE)
    (tmp_path / "a.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(FileError, match="not a sound file"):
        read_audio(tmp_path / "a.wav")


def test_the_sample_files(shared_cases):
    mp3, memo, cut = (
        read_audio(shared_cases / "sound" / name)
        for name in ("vbr_without_header.mp3", "voice_memo.m4a", "cut_short.wav")
    )
    assert (mp3.seconds, memo.seconds, cut.seconds) == pytest.approx((17.6, 2, 2.27), abs=0.07)
    assert not mp3.warnings + memo.warnings
    assert "cut short" in cut.warnings[0].message
