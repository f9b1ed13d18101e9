"""The progress bar, the stop signals and the `ready` line of the long-running commands."""

import signal
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


def progress_bar(shown: bool) -> "Progress":
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not (shown and console.is_terminal))


def stop_on_signals() -> Callable[[], bool]:
    asked = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: asked.set())
    for name in ("SIGHUP", "SIGBREAK"):  # a closed terminal, and Ctrl+Break on Windows; `nohup` ignores the first
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: asked.set())
    return asked.is_set


def say_ready(addresses: list[str]) -> None:
    print("  ".join(["ready", *addresses]), flush=True)
