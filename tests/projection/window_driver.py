"""Keeps windows drawing in a process of their own, since the tests' process has chosen EGL for good.

Each line of its input is JSON: a method of `Driver`, and its arguments. It answers each with a line.
"""

import json
import select
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from stage.production.settings.equipment import ProjectorSettings
from stage.projection.gpu import begin_drawing
from stage.projection.outputs import ScreenWindow
from stage.projection.projector_window import ProjectorWindow

SIZE = 640, 360
FACE = (255, 0, 255)


class Driver(ExitStack):
    def __init__(self):
        super().__init__()
        self.step = lambda: None

    def stop(self):
        self.step = lambda: None
        self.close()

    def open_console(self):
        """Stands for the operator's browser."""
        self.enter_context(closing(ScreenWindow("console", (120, 80), lambda _: None)))

    def open_projector(self, settings):
        self.keys = []
        self.notices = []
        window = ProjectorWindow(ProjectorSettings(**settings), SIZE, self.keys.append, self.notices.append)
        self.window = self.enter_context(closing(window))

        def step():
            window.poll()
            begin_drawing(0, window.size, [level / 255 for level in FACE])
            window.present()

        self.step = step

    def state(self):
        window = self.window
        return {"trouble": window.trouble, "size": window.size, "keys": self.keys, "notices": self.notices}

    def check_screens(self, settings):
        from stage.app import screens

        screens.NUMBERS_S = 0.1
        return vars(screens.check_screens(ProjectorSettings(**settings), SIZE))

    def open_wizard(self, folder):
        from stage.calibration.wizard.launch import WizardOptions, open_wizard
        from stage.cli.options import open_production

        config = Path(folder) / "config.yaml"
        settings, _ = open_production(config, ["camera.video=camera.mkv", "projector.fps=20"])
        self.wizard = open_wizard(self, settings, config, WizardOptions())
        self.step = self.wizard.tick

    def tell_wizard(self, command=None):
        if command:
            self.wizard.commands.append(command)
        self.wizard.tick()
        return self.wizard.state


if __name__ == "__main__":
    with Driver() as driver:
        while True:
            driver.step()
            if select.select([sys.stdin], [], [], 0.03)[0]:
                name, *arguments = json.loads(sys.stdin.readline())
                print(json.dumps(getattr(driver, name)(*arguments)), flush=True)
