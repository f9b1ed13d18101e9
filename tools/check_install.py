"""Checks that hypermask installs: from wheels alone on each system, and as a wheel and a git URL on this one.

python -m tools.check_install

The git URL gives the last commit. Everything else is of the working tree.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
MIDI_PYTHONS = ("3.11", "3.12")  # python-rtmidi has no wheels for the others
SYSTEMS = {
    "macOS 14 on Apple silicon": "aarch64-apple-darwin",
    "macOS 14 on Intel": "x86_64-apple-darwin",
    "Windows x64": "x86_64-pc-windows-msvc",
    "Linux on 64-bit ARM": "aarch64-manylinux_2_28",
    "Linux x64": "x86_64-manylinux_2_28",
}
UV = (sys.executable, "-m", "uv", "--quiet")
WHEELS_ONLY = ("--only-binary", ":all:")
NO_DEVICES = ("voice.microphone=none", "voice.speakers=none", "osc.port=0", "console.port=0")
QUIET = [f"--set={change}" for change in NO_DEVICES]


def run(*words: object, cwd: Path = ROOT, status: int = 0) -> str:
    done = subprocess.run(list(map(str, words)), cwd=cwd, capture_output=True, text=True, check=False)
    output = done.stdout + done.stderr
    if done.returncode != status or "Traceback" in output:
        sys.exit(f"{' '.join(map(str, words))}\nended with {done.returncode}:\n{output}")
    return output


def set_environment() -> None:
    """Nothing may be imported from the checkout. uv does not read pip's configuration, so it is given pip's index."""
    os.environ.pop("PYTHONPATH", None)
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = "14.0"
    indexes = re.findall(r"^[^.]+\.index-url='(.+)'$", run(sys.executable, "-m", "pip", "config", "list"), re.M)
    if indexes and not {"UV_DEFAULT_INDEX", "UV_INDEX_URL"} & os.environ.keys():
        os.environ["UV_DEFAULT_INDEX"] = os.environ.get("PIP_INDEX_URL", indexes[-1])


def check_systems() -> None:
    for name, platform in SYSTEMS.items():
        for python in PYTHONS:
            extras = ["--extra=meshopt", *(["--extra=midi"] if python in MIDI_PYTHONS else [])]
            target = f"--python={sys.executable}", f"--python-platform={platform}", f"--python-version={python}"
            run(*UV, "pip", "compile", "pyproject.toml", *WHEELS_ONLY, *target, *extras)
        print(f"ok  {name}: wheels for Python {', '.join(PYTHONS)}", flush=True)


def build_wheel(folder: Path) -> Path:
    run(*UV, "build", "--wheel", f"--python={sys.executable}", f"--out-dir={folder}")
    [wheel] = folder.glob("*.whl")
    tracked = run("git", "ls-files", "stage", "config.yaml", "calibration/mask.yaml", "shows").splitlines()
    wanted = {name if name.startswith("stage/") else f"stage/template/{name}" for name in tracked}
    with zipfile.ZipFile(wheel) as archive:
        if missing := wanted - set(archive.namelist()):
            sys.exit(f"The wheel lacks {', '.join(sorted(missing))}")
    print(f"ok  the wheel holds all {len(wanted)} files", flush=True)
    return wheel


def oldest_opencv() -> str:
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    return next(f"{need.replace('>=', '==')}.*" for need in needs if need.startswith("opencv-python>="))


def check_wheel(folder: Path, wheel: Path) -> None:
    """With the oldest OpenCV that is allowed, since that is what macOS 14 gets."""
    run(*UV, "venv", f"--python={sys.executable}", folder / "wheel")
    run(*UV, "pip", "install", f"--python={folder / 'wheel'}", "--compile-bytecode", wheel, oldest_opencv())
    hypermask = folder / "wheel/bin/hypermask"
    production = folder / "from the wheel"
    run(hypermask, "init", production, cwd=folder)
    _perform(hypermask, production)
    for output, command in {
        "report.html": ["report", "take"],
        "demo.mp4": ["demo", "--seconds=1"],
        "face.png": ["face", "preview", "clown"],
    }.items():
        run(hypermask, *command, f"--out={output}", cwd=production)
        if (production / output).stat().st_size < 1000:
            sys.exit(f"hypermask {command[0]} wrote next to nothing")
    refusal = run(hypermask, "face", "fit", "face.png", "--name=guest", cwd=production, status=2)
    if "needs OpenCV 5.1" not in refusal:
        sys.exit(f"`face fit` should say that OpenCV is too old, and said:\n{refusal}")
    print(f"ok  the wheel runs outside the checkout, with {oldest_opencv()}", flush=True)


def _perform(hypermask: Path, production: Path) -> None:
    """Records a take, and meanwhile opens the console."""
    options = ["--simulate", "--headless", "--show=shows/example.yaml", "--go", "--seconds=60", "--record=take"]
    command = [str(hypermask), "run", *options, *QUIET]
    with subprocess.Popen(command, cwd=production, stdout=subprocess.PIPE, text=True) as show:
        assert show.stdout
        try:
            console = show.stdout.readline().partition("console ")[2].strip()
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for page in ("", "operator.js", "workshop.css"):
                direct.open(console + page, timeout=30).close()
        finally:
            show.terminate()
        if show.wait() != 0:
            sys.exit(f"hypermask run ended with {show.returncode}")


def check_git_url(folder: Path) -> None:
    """With pip, as users do."""
    run(*UV, "venv", f"--python={sys.executable}", folder / "git")
    pip = sys.executable, "-m", "pip", f"--python={folder / 'git'}"
    run(*pip, "install", "--quiet", "--no-compile", *WHEELS_ONLY, f"git+{ROOT.as_uri()}", cwd=folder)
    hypermask = folder / "git/bin/hypermask"
    production = folder / "from git"
    run(hypermask, "init", production, cwd=folder)
    options = ["--simulate", "--headless", "--show=shows/demo.yaml", "--go", "--seconds=1"]
    if "Drew" not in (output := run(hypermask, "run", *options, *QUIET, cwd=production)):
        sys.exit(f"hypermask run said:\n{output}")
    print("ok  the git URL runs outside the checkout", flush=True)


def main() -> None:
    set_environment()
    check_systems()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check_wheel(folder, build_wheel(folder))
        check_git_url(folder)


if __name__ == "__main__":
    main()
