"""The Record button."""

from typing import Any

from stage.takes.recording import Recording


class RecordPanel:
    name = "record"
    moves = False
    routes = ()

    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    def state(self) -> dict[str, Any]:
        return {"seconds": self._recording.seconds}

    def obey(self, request: dict[str, Any]) -> None:
        self._recording.switch(request.get("on") is True)
