"""Train the lip sync network on one thread: `python -m tools.lipsync.train`. Only this script needs PyTorch."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator

from stage.vocabulary import VISEMES
from stage.voice.lipsync import LIVE
from stage.voice.network import DELAYS, LAYERS, Weights, shipped_weights
from stage.voice.normaliser import FEATURES, BandNormaliser
from stage.voice.spectrum import BANDS, Singles, Spectrum, loudness_db
from stage.voice.visemes import OPENINGS, SILENCE
from tools.lipsync.corpus import HELD_OUT, PHONES, RATE, SPEECH, VISEME_OF, Labels, read_speech
from tools.lipsync.scenes import ENTRY_FRAMES, Scenes
from tools.lipsync.spectra import FRAMES

WIDTH = 192
LANES, STEP_FRAMES = 48, 50  # scenes side by side, and how far back each gradient reaches
ENTRY_LANES = 5
PHONE_DELAY = 4  # naming the phone as well is not shipped; it only teaches the layers below
HEAD_WEIGHTS = (0.15, 0.8, 1.0, 0.4)
RARE_VISEMES = {"TH": 1.8, "PP": 1.3, "E": 1.2}  # these count for more, or the commoner DD, nn and ih take their place
PHONE_WEIGHT, OPENING_WEIGHT = 0.5, 24
LEARNING_RATE, WEIGHT_DECAY, DROPOUT = 2.5e-3, 0.08, 0.15
WARM_UP_STEPS = 100
MINE_EVERY_STEPS, MINED_FRAMES = 2000, 300
REPORT_EVERY_STEPS = 1000


def build() -> Any:
    return torch.nn.ModuleDict(
        {
            "input": torch.nn.Linear(FEATURES, WIDTH),
            **{f"lstm{layer}": torch.nn.LSTM(WIDTH, WIDTH) for layer in range(LAYERS)},
            "output": torch.nn.Linear(LAYERS * WIDTH, len(DELAYS) * len(VISEMES)),
            "phones": torch.nn.Linear(LAYERS * WIDTH, len(PHONES)),
        }
    )


def forward(model: Any, features: Any, memory: list[Any]) -> tuple[Any, Any]:
    """Viseme and phone scores for (frames, lanes, FEATURES). `memory` is carried on to the next call."""

    def drop(signal: Any) -> Any:  # one mask for all frames: drawing a mask for each costs as much as the layer
        return signal * torch.nn.functional.dropout(torch.ones_like(signal[:1]), DROPOUT, model.training)

    with torch.autocast("cpu", torch.bfloat16, enabled=torch.ops.mkldnn._is_mkldnn_bf16_supported()):
        signal = drop(model["input"](features).relu())
        hidden = []
        for layer in range(LAYERS):
            signal, state = model[f"lstm{layer}"](signal, memory[layer])
            memory[layer] = tuple(part.detach() for part in state)
            hidden.append(signal := drop(signal))
        joined = torch.cat(hidden, -1)
        return model["output"](joined).float().unflatten(-1, (len(DELAYS), -1)), model["phones"](joined).float()


def listen(normaliser: BandNormaliser, bands: Singles) -> Singles:
    return np.stack([normaliser.features(frame) for frame in bands])


def heard(random: Generator, scenes: list[tuple[Singles, Labels]]) -> tuple[Singles, Labels]:
    """Features, and the phone at each delay, of scenes side by side. In half, the normaliser starts as in mid-show."""
    bands, phones = (np.stack(part, axis=1) for part in zip(*scenes, strict=True))
    frames, count = phones.shape
    normaliser = BandNormaliser(bands[0])
    peak_db = np.percentile(loudness_db(bands), 97, axis=0) + random.triangular(-6, 0, 18, (count, 1))
    normaliser.peak_db = np.where(random.random((count, 1)) < 0.5, peak_db, normaliser.peak_db).astype(np.float32)
    features = listen(normaliser, bands)
    for lane in range(count):  # hide a few bands at a time, so that no one cue is relied on
        for start in range(0, frames, 100):
            if random.random() < 0.4:
                low = random.integers(BANDS)
                features.reshape(frames, count, -1, BANDS)[start : start + 100, lane, :, low : low + 4] = 0
    past = [phones[np.maximum(np.arange(frames) - delay, 0)] for delay in (*DELAYS, PHONE_DELAY)]
    return features, np.stack(past, -1)


def lanes(scenes: Scenes) -> tuple[Singles, Labels]:
    """FRAMES of each lane. The first ENTRY_LANES hold one short entry after another, and the rest one scene each."""
    long = heard(scenes.random, [scenes.draw() for _ in range(LANES - ENTRY_LANES)])
    short = heard(scenes.random, [scenes.entry() for _ in range(ENTRY_LANES * FRAMES // ENTRY_FRAMES)])
    entries = [np.concatenate(np.split(part, FRAMES // ENTRY_FRAMES, axis=1)) for part in short]
    return np.hstack([entries[0], long[0]]), np.hstack([entries[1], long[1]])


def losses(model: Any, scenes: Scenes) -> Iterator[Any]:
    openings = torch.from_numpy(OPENINGS)
    worth = torch.tensor([RARE_VISEMES.get(name, 1.0) for name in VISEMES])
    remembered = (torch.arange(LANES) >= ENTRY_LANES)[:, None]
    while True:
        features, past = lanes(scenes)
        memory: list[Any] = [None] * LAYERS
        for start in range(0, FRAMES, STEP_FRAMES):
            if start and start % ENTRY_FRAMES == 0:
                memory = [tuple(part * remembered for part in state) for state in memory]
            step = slice(start, start + STEP_FRAMES)
            visemes, named = forward(model, torch.from_numpy(features[step]), memory)
            truth = torch.from_numpy(VISEME_OF[past[step, :, :-1]].flatten())
            # Visemes go first, because PyTorch's softmax is slow along a short last axis.
            logs = visemes.flatten(0, 2).T.contiguous().log_softmax(0)
            each = -(logs.gather(0, truth[None])[0] * worth[truth]).view(-1, len(DELAYS)).mean(0)
            naming = torch.nn.functional.cross_entropy(
                named.flatten(0, 1), torch.from_numpy(past[step, :, -1].flatten())
            )
            opening = (openings @ logs.exp() - openings[truth]).square().mean()
            yield each @ torch.tensor(HEAD_WEIGHTS) + PHONE_WEIGHT * naming + OPENING_WEIGHT * opening


def favour_hard_music(model: Any, scenes: Scenes) -> None:
    """Draw most often the pieces that the network now takes for a voice. Most of the others teach it nothing."""
    bands = scenes.each_piece()[:MINED_FRAMES]
    features = torch.from_numpy(listen(BandNormaliser(bands[0]), bands))
    model.eval()
    with torch.no_grad():
        scores = torch.cat(
            [forward(model, part, [None] * LAYERS)[0][:, :, LIVE] for part in features.split(LANES, 1)], 1
        )
    model.train()
    hardness = np.sqrt(1 - scores.softmax(-1)[..., SILENCE].numpy().mean(axis=0, dtype=float).clip(max=0.999))
    scenes.music_shares = (scenes.music_shares + hardness / hardness.sum()) / 2


def held_out_accuracy(model: Any, features: Singles, visemes: Labels) -> str:
    model.eval()
    with torch.no_grad():
        best = forward(model, torch.from_numpy(features[:, None]), [None] * LAYERS)[0][:, 0].argmax(-1).numpy()
    model.train()
    scores = [np.mean(best[delay - 1 :, head] == visemes[: len(best) - delay + 1]) for head, delay in enumerate(DELAYS)]
    return " ".join(f"{score:.3f}" for score in scores)


def load(model: Any, weights: Weights) -> None:
    """The reverse of `export`. The layer that names phones is not shipped, so it is learnt again."""
    state: dict[str, Any] = {}
    for name in ("input", "output"):
        state[f"{name}.weight"] = weights[name]
        state[f"{name}.bias"] = weights[f"{name}_bias"]
    for name in (f"lstm{layer}" for layer in range(LAYERS)):
        state[f"{name}.weight_ih_l0"], state[f"{name}.weight_hh_l0"] = np.hsplit(weights[name], 2)
        state[f"{name}.bias_ih_l0"] = state[f"{name}.bias_hh_l0"] = weights[f"{name}_bias"] / 2
    model.load_state_dict({name: torch.tensor(array) for name, array in state.items()}, strict=False)


def export(model: Any, path: Path, keep: float) -> None:
    """`keep` is the shipped weights' share in a mean with the model's."""
    state = {name: value.numpy() for name, value in model.state_dict().items()}
    arrays: dict[str, Any] = {}
    for name in ("input", "output"):
        arrays[name] = state[f"{name}.weight"]
        arrays[f"{name}_bias"] = state[f"{name}.bias"]
    for name in (f"lstm{layer}" for layer in range(LAYERS)):
        arrays[name] = np.hstack([state[f"{name}.weight_ih_l0"], state[f"{name}.weight_hh_l0"]])
        arrays[f"{name}_bias"] = state[f"{name}.bias_ih_l0"] + state[f"{name}.bias_hh_l0"]
    if keep:
        arrays = {name: keep * shipped_weights()[name] + (1 - keep) * array for name, array in arrays.items()}
    np.savez_compressed(path, **{name: array.astype(np.float16) for name, array in arrays.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, default=SPEECH, help="the folder that holds train/ and extra/noise/")
    parser.add_argument("--prepared", type=Path, required=True, help="the folder that tools.lipsync.prepare wrote")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--afresh", action="store_true", help="start from random weights, not from the shipped ones")
    start.add_argument("--keep", type=float, default=0, help="the share of the shipped weights in those written")
    parser.add_argument("--steps", type=int, default=12000, help="one core does about ten a second")
    parser.add_argument("--out", type=Path, default=Path("stage/voice/weights.npz"))
    parser.add_argument("--learning-rate", type=float, default=LEARNING_RATE)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)

    scenes = Scenes(options.speech, options.prepared, np.random.default_rng(options.seed))
    held_out = read_speech(*(options.speech / "train" / name for name in HELD_OUT))
    bands = Spectrum(RATE).bands(Spectrum(RATE).frames(held_out.samples, RATE))
    features = listen(BandNormaliser(bands[2]), bands)
    model = build()
    if not options.afresh:
        load(model, shipped_weights())
    optimiser = torch.optim.AdamW(model.parameters(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True)

    for step, loss in enumerate(losses(model, scenes), 1):
        left = 1 - step / options.steps
        optimiser.param_groups[0]["lr"] = options.learning_rate * min(step / WARM_UP_STEPS, left)
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        if step % MINE_EVERY_STEPS == 1:
            favour_hard_music(model, scenes)
        if not left or step % REPORT_EVERY_STEPS == 0:
            accuracy = held_out_accuracy(model, features, held_out.visemes)
            print(f"step {step}, {time.process_time():.0f} s of CPU, held-out accuracy {accuracy}", flush=True)
            export(model, options.out, options.keep)
        if not left:
            return


if __name__ == "__main__":
    main()
