import numpy as np
import pytest
import soundfile

from stage.errors import FileError
from stage.formats import sound
from stage.formats.sound import read_audio

TONES = 0.5 * np.sin(2 * np.pi * np.outer(np.arange(24000) / 24000, [440, 1000]))


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg", "mp3"])
def test_each_format_keeps_its_rate_and_channels(tmp_path, kind):
    soundfile.write(tmp_path / f"台詞.{kind}", TONES, 24000)
    sound = read_audio(tmp_path / f"台詞.{kind}")
    assert (sound.rate, sound.samples.dtype) == (24000, np.float32)
    assert sound.seconds == pytest.approx(1, abs=0.06)
    assert np.abs(np.fft.rfft(sound.samples, 24000, axis=0)).argmax(axis=0).tolist() == [440, 1000]


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, np.nan, np.inf], 16000, "FLOAT")
    assert read_audio(tmp_path / "a.wav").samples.tolist() == [[0.5], [0], [0]]


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.mkdir(), "is a folder"),
        (lambda path: path.write_text("words"), "not a sound file"),
        (lambda path: soundfile.write(path, [], 16000), "holds no sound"),
        (lambda path: soundfile.write(path, TONES, 100), "100 samples a second"),
        (lambda path: soundfile.write(path, TONES, 24000), "longer than the limit"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, monkeypatch, make, complaint):
    monkeypatch.setattr(sound, "MOST_SAMPLES", 10_000)
    make(tmp_path / "line.wav")
    with pytest.raises(FileError, match=rf"line\.wav: .*{complaint}"):
        read_audio(tmp_path / "line.wav")


def test_a_whole_opus_file_with_wandering_timestamps_is_not_called_damaged(shared_data):
    jazz = read_audio(shared_data / "speech/extra/music/jazz.opus")
    assert (round(jazz.seconds, 1), jazz.warnings) == (61.5, ())
