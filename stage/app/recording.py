"""Starts and stops takes during a show: for `--record`, and for the console's button."""

import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from stage.app.venue import Venue
from stage.devices.worker import Health
from stage.errors import UserError
from stage.runtime.frame_loop import FrameLoop
from stage.takes.recorder import Recorder


class Recording:
    """The console's `record` panel. Whatever touches the disk is done on a thread that the show does not wait for."""

    name = "record"
    routes = ()

    def __init__(self, venue: Venue, loop: FrameLoop, simulated: bool) -> None:
        self._venue, self._loop, self._simulated = venue, loop, simulated
        self._recorder: Recorder | None = None
        self._turn = threading.Lock()

    def start(self, folder: Path, at_once: bool = False) -> None:
        """`at_once` is for the drawing thread; from any other, the take begins between two frames."""
        engine = self._venue.engine
        production = replace(engine.production, programme=engine.programme)
        self._recorder = recorder = Recorder(folder, production, self._simulated)
        self._venue.board.gauges[recorder.name] = lambda: recorder.health
        recorder.__enter__()

        def begin() -> None:
            if self._recorder is recorder:
                if engine.programme is not production.programme:
                    recorder.reloaded(engine.now, engine.programme)
                recorder.begin(engine.now, engine.director.place(engine.now))
                self._loop.recorders = [recorder]

        if at_once:
            begin()
        else:
            self._loop.chores.append(begin)

    def stop(self) -> None:
        recorder, self._recorder, self._loop.recorders = self._recorder, None, []
        if recorder:
            recorder.__exit__()
            if not recorder.failed:
                recorder.report(Health("good", f"saved {recorder.folder}"))

    def close(self) -> None:
        with self._turn:
            self.stop()

    def state(self) -> dict[str, Any]:
        recorder = next(iter(self._loop.recorders), None)
        return {"seconds": self._venue.engine.now - recorder.start if recorder and not recorder.failed else None}

    def obey(self, request: dict[str, Any]) -> None:
        threading.Thread(target=self._switch, args=[request.get("on") is True], name="record", daemon=True).start()

    def _switch(self, on: bool) -> None:
        with self._turn:
            if on and self._recorder and not self._recorder.failed:
                return
            self.stop()
            try:
                if on:
                    self.start(self._venue.production.settings.record.folder / f"{datetime.now():%Y-%m-%d_%H-%M-%S}")
            except UserError as error:
                self._venue.board.notify("recording", str(error))
