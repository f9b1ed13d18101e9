import pickle
from importlib.resources import files
from itertools import islice

import numpy as np
import pytest
from scipy.signal import resample_poly

from stage.errors import UserError
from stage.production.settings.voice import VoiceSettings
from stage.voice import LipSync
from tests.voice.sounds import RATE, five_vowels, follow, hiss, recording, vowel
from tools.lipsync.corpus import read_sound, read_speech
from tools.lipsync.scoring import live, score
from tools.lipsync.vowels import KLETTRES, NAMES, confusions, syllables

SHUT = 0.15


@pytest.fixture(scope="module")
def speech(shared_data):
    return recording(shared_data, "dev/ls1088/*.opus")[: 5 * RATE]


def table(heard):
    return np.array([[t, *lips.visemes, lips.opening, lips.stress] for t, lips in heard])


def test_a_stranger_s_lips_follow_their_phones(shared_data):
    speech = read_speech(shared_data / "speech/dev/ls1737")
    result = score(live(speech.samples), speech.visemes)
    assert result.accuracy > 0.65
    assert result.correlation > 0.76
    assert result.closures > 0.8
    assert result.shut_on_vowels < 0.04
    assert result.changes_per_s < 14


@pytest.mark.parametrize("rate", [16000, 22050, 44100])
def test_blocks_of_any_size_and_a_pickled_copy_give_the_same_bits(rate):
    voice = resample_poly(five_vowels()[: 2 * RATE], rate, RATE).astype(np.float32)
    stereo = np.column_stack([voice[::-1] / 5, voice])
    whole = table(LipSync(rate, VoiceSettings()).hear(stereo))
    sync = LipSync(rate, VoiceSettings())
    heard = []
    for block in np.split(stereo, np.sort([0, 1, 2, *np.random.default_rng(2).integers(len(stereo), size=150)])):
        sync = pickle.loads(pickle.dumps(sync))
        heard += sync.hear(block)
    assert np.array_equal(table(heard), whole)
    assert whole[:, 0] == pytest.approx(np.arange(1, 201) / 100, abs=1 / rate)
    assert whole[:, 1:16].sum(axis=1) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("rate", "gain", "least"), [(8000, 1, 0.85), (24000, 0.03, 0.98), (96000, 3, 0.98)])
def test_rate_and_gain_do_not_matter(speech, rate, gain, least):
    changed = follow(resample_poly(speech, rate, RATE) * gain, rate)[1]
    assert np.corrcoef(changed, follow(speech)[1])[0, 1] > least


def test_the_voice_is_found_beside_a_louder_hum(speech):
    hum = 0.3 * np.sin(2 * np.pi * 100 * np.arange(len(speech)) / RATE)
    channels = np.column_stack([hum, 0 * hum, speech])
    alone = follow(speech)[1]
    assert np.corrcoef(follow(channels)[1][150:], alone[150:])[0, 1] > 0.9
    assert np.array_equal(follow(channels, channel=3)[1], alone)
    assert follow(channels, channel="right")[1].max() == 0
    assert np.corrcoef(follow(channels[:, 1:], channel="mix")[1], alone)[0, 1] > 0.99


def test_a_missing_channel_is_named():
    with pytest.raises(UserError, match=r"voice\.channel is 3"):
        follow(np.zeros((RATE, 2)), channel=3)


def test_broken_samples_do_not_poison_what_follows(speech):
    broken = np.concatenate([speech, speech])
    broken[RATE : RATE + 4] = np.nan, np.inf, -np.inf, 1e38
    opening = follow(broken)[1]
    assert np.isfinite(opening).all()
    assert np.corrcoef(opening[500:], follow(speech)[1])[0, 1] > 0.9


def test_the_number_of_channels_may_change():
    sync = LipSync(RATE, VoiceSettings())
    sync.hear(np.zeros((RATE, 2), np.float32))
    seconds, lips = sync.hear(vowel("aa", 0.5)[:, None])[-10]
    assert seconds == pytest.approx(1.41)
    assert lips.opening > 0.5


@pytest.mark.parametrize("pitch_hz", [110, 220, 440])
def test_a_sung_vowel_is_held_and_the_mouth_shuts_when_it_stops(pitch_hz):
    sung = vowel("aa", 8, pitch_hz, scale=1.15 if pitch_hz > 200 else 1)
    visemes, opening = follow(np.concatenate([hiss(0.5), sung, np.zeros(RATE // 2)]))
    assert opening[70:845].min() > 0.4
    assert opening[865:].max() < 0.05
    assert set(visemes[875:]) == {"sil"}


@pytest.mark.parametrize("singer", ["singing-female", "soprano-E4", "vignesh"])
def test_real_singing_opens_the_mouth(shared_data, singer):
    sung = recording(shared_data, f"extra/singing/{singer}/*.opus")
    opening = follow(sung)[1]
    level = sung[: len(opening) * 160].reshape(-1, 160).std(axis=1)
    assert np.mean(opening[level > level.max() / 10] > SHUT) > 0.8


@pytest.mark.parametrize("noise", ["cafe", "orchestra", "hum"])
def test_the_mouth_rests_on_the_room_and_wakes_for_the_voice(shared_data, speech, noise):
    if noise == "hum":
        room = np.sign(np.sin(2 * np.pi * 50.02 * np.arange(15 * RATE) / RATE))
    else:
        room = np.resize(recording(shared_data, f"extra/noise/{noise}.opus"), 15 * RATE)
    room *= speech.std() / room.std() / 10
    room[10 * RATE :] += speech
    opening = follow(room)[1]
    assert np.mean(opening[100:1000] > SHUT) < 0.02
    assert np.corrcoef(opening[1000:], follow(speech)[1])[0, 1] > 0.85


@pytest.mark.parametrize("piece", ["jazz", "trumpet"])
def test_the_mouth_rests_on_instrumental_music(shared_data, piece):
    music = read_sound(shared_data / f"speech/extra/music/{piece}.opus")
    assert np.mean(follow(music)[1] > SHUT) < 0.02


@pytest.mark.skipif(not KLETTRES.exists(), reason="needs Debian's klettres-data")
def test_the_plain_e_of_a_spanish_speaker_is_not_taken_for_ih():
    counts = confusions(list(islice(syllables("es"), 30)))
    e = NAMES.index("E")
    assert counts[e, e] >= 0.75 * counts[e].sum() > 0
    assert counts.trace() >= 0.7 * counts.sum()


def test_a_voice_further_off_is_gated_out(speech):
    both = np.concatenate([speech, speech / 100])
    assert np.mean(follow(both)[1][550:] > SHUT) < 0.02
    assert np.mean(follow(both, gate_db=80)[1][550:] > SHUT) > 0.1


def test_a_louder_syllable_is_stressed():
    syllables = [np.append(vowel("aa", 0.25, level=level), hiss(0.1)) for level in (0.03, 0.03, 0.03, 0.03, 0.12)]
    stress = table(LipSync(RATE, VoiceSettings()).hear(np.concatenate([hiss(0.5), *syllables])[:, None]))[:, -1]
    assert stress[120:190].max() < 0.2
    assert stress[190:].max() > 0.6


def test_the_meter_reads_a_sine_s_level():
    sync = LipSync(48000, VoiceSettings())
    sync.hear(0.1 * np.sin(2 * np.pi * 1000 * np.arange(4800, dtype=np.float32)[:, None] / 48000))
    assert sync.level_db == pytest.approx(-23, abs=0.3)


def test_the_weights_are_small():
    assert len(files("stage.voice").joinpath("weights.npz").read_bytes()) < 2_000_000
