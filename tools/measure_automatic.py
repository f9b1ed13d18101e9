"""Runs the wizard's automatic path on practice stages, and reports against each stage's true rig.

usage: python -m tools.measure_automatic [--rigs N] [--first-seed N] [--touch-up] [--ensemble N] [--set KEY=VALUE ...]
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from stage.production.settings import read_settings
from stage.projection import context
from tools.measure_additions import measure_additions

LATENCIES_MS = (25, 130)


def measure(changes: list[str], config: Path, touch_up: bool) -> dict[str, float]:
    from stage.calibration.wizard.launch import WizardOptions
    from stage.calibration.wizard.unattended import Unattended, open_unattended, report

    with ExitStack() as stack:
        started = time.process_time()
        options = WizardOptions(simulate=True, headless=True)
        wizard = open_unattended(stack, read_settings(config, changes), config, options)
        page = Unattended(wizard)
        page.wave()
        page.measure("rig")
        page.press("next")
        found = report(wizard, page.press("save"))

        def error(name: str) -> float:
            return np.nan if found[name] is None else float(found[name] - found[f"true_{name}"])

        figures = {
            "stage time, s": found["stage_s"],
            "marks": found["marks"],
            "error that it expects, mm": found["expected_error_mm"],
            "true error, mm": found["true_error_mm"],
            "latency's error, ms": error("latency_ms"),
            "jitter's error, ms": error("jitter_ms"),
            "scan-out's error, ms": error("scanout_ms"),
            "gamma's error": error("gamma"),
            "processor time, s": time.process_time() - started,
        }
        if touch_up:
            page.press("bump")
            figures["true error after a bump and a touch-up, mm"] = page.measure("touch_up")["truth"]["error_mm"]
            figures["touch-up's stage time, s"] = wizard.stage.now() - found["stage_s"]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=201)
    parser.add_argument("--touch-up", action="store_true", help="then bump the projector, and touch up")
    parser.add_argument("--ensemble", type=int, default=0, metavar="N", help="then add to each of the first N rigs")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for every rig")
    given = parser.parse_args()
    context.start(headless=True)
    runs: list[dict[str, float]] = []
    for seed, latency_ms in enumerate(np.linspace(*LATENCIES_MS, given.rigs).round(), given.first_seed):
        changes = [f"seed={seed}", f"simulator.latency_ms={latency_ms}", *given.set]
        with tempfile.TemporaryDirectory() as folder:
            (config := Path(folder) / "config.yaml").touch()
            figures = measure(changes, config, given.touch_up)
            runs.append(figures | (measure_additions(changes, config) if len(runs) < given.ensemble else {}))
        print(f"seed {seed}, {latency_ms:.0f} ms:", *(f"{value:.2f}" for value in runs[-1].values()), flush=True)
    print(f"{'':44}{'least':>10}{'median':>10}{'most':>10}")
    for name in runs[0]:
        values = [run[name] for run in runs if name in run]
        print(f"{name:44}" + "".join(f"{n:10.2f}" for n in np.percentile(values, [0, 50, 100])))


if __name__ == "__main__":
    main()
