"""Keeps the screens and the computer awake: a show can go an hour without a key being pressed."""

from stage.devices.worker import Health, Worker


class KeepAwake(Worker):
    def __init__(self) -> None:
        super().__init__("screen")

    def serve(self) -> None:
        from wakepy import keep

        with keep.presenting(on_fail="pass") as mode:
            advice = "cannot be kept awake on this desktop; turn off the screensaver and sleep by hand"
            self.report(Health("good", "kept awake") if mode.active else Health("warning", advice))
            self.stopping.wait()
