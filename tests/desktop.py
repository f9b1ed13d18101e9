"""A real X server with a laptop's output and two projectors', and a real window manager."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import ImageGrab

from tests.live import until

SIZES = {"DUMMY0": (800, 600), "DUMMY1": (640, 360), "DUMMY2": (480, 360)}
LAPTOP, PROJECTOR, SIDE_PROJECTOR = SIZES
WALLPAPER = (20, 110, 70)
MANAGERS = {"openbox": ["--sm-disable"], "metacity": ["--sm-disable", "--compositor=none"]}
CONFIG = """
Section "Device"
    Identifier "card"
    Driver "dummy"
    VideoRam 16384
EndSection
Section "Screen"
    Identifier "desktop"
    Device "card"
    SubSection "Display"
        Virtual 1600 1200
    EndSubSection
EndSection
Section "ServerFlags"
    Option "AutoAddDevices" "off"
    Option "AutoAddGPU" "off"
EndSection
"""
CLOSE_BUTTON = """
import ctypes, sys
from pyglet.libs.x11 import xlib
display, event = xlib.XOpenDisplay(None), xlib.XEvent()
event.xclient.type, event.xclient.window, event.xclient.format = xlib.ClientMessage, int(sys.argv[1]), 32
event.xclient.message_type = xlib.XInternAtom(display, b"WM_PROTOCOLS", False)
event.xclient.data.l[0] = xlib.XInternAtom(display, b"WM_DELETE_WINDOW", False)
xlib.XSendEvent(display, int(sys.argv[1]), False, 0, ctypes.byref(event))
xlib.XSync(display, False)
"""


@contextmanager
def process(command, **options):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as started:
        try:
            yield started
        finally:
            started.terminate()


@contextmanager
def x_server(folder):
    programs = ("Xorg", "xrandr", "xsetroot", "xprop", "xdotool", *MANAGERS)
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}")
    (folder / "xorg.conf").write_text(CONFIG)
    # Debian's wrapper lets only a user at the console start a server; the dummy driver needs no rights.
    program = shutil.which("Xorg", path="/usr/lib/xorg") or "Xorg"
    flags = "-config xorg.conf -logfile xorg.log -displayfd 1 -nolisten tcp -noreset -sharevts -novtswitch"
    with process([program, *flags.split()], cwd=folder, stderr=subprocess.DEVNULL) as server:
        number = server.stdout.readline().strip()
        if not number:
            pytest.skip(f"Xorg does not start with the dummy driver; see {folder / 'xorg.log'}")
        yield XDesktop(f":{number}", folder)


class XDesktop:
    def __init__(self, display, folder):
        self.display = display
        private = {"XDG_CONFIG_HOME": str(folder), "XDG_CACHE_HOME": str(folder), "GSETTINGS_BACKEND": "memory"}
        self.env = os.environ | private | {"DISPLAY": display, "NO_AT_BRIDGE": "1"}
        if PROJECTOR not in self.run("xrandr"):
            pytest.skip("needs version 0.4 of Xorg's dummy driver, which has several outputs")
        for output, (width, height) in SIZES.items():
            timing = [side + more for side in (width, height) for more in (0, 8, 16, 24)]
            self.run("xrandr", "--newmode", f"{output}-mode", 30, *timing)
            self.run("xrandr", "--addmode", output, f"{output}-mode")
        self.run("xsetroot", "-solid", "#" + bytes(WALLPAPER).hex())

    def run(self, *words):
        return subprocess.check_output(list(map(str, words)), env=self.env, text=True)

    @contextmanager
    def managed_by(self, manager, *flags):
        def has_manager():
            return "window id" in self.run("xprop", "-root", "_NET_SUPPORTING_WM_CHECK")

        self.run("xprop", "-root", "-remove", "_NET_SUPPORTING_WM_CHECK")
        with process([manager, *MANAGERS[manager], *flags], env=self.env, stderr=subprocess.DEVNULL):
            until(has_manager)
            yield

    def plug_in(self, place="right-of", primary=LAPTOP):
        laptop = ["--output", LAPTOP, "--mode", f"{LAPTOP}-mode", "--pos", "0x0"]
        projector = ["--output", PROJECTOR, "--mode", f"{PROJECTOR}-mode", f"--{place}", LAPTOP]
        self.run("xrandr", *laptop, *projector, "--output", primary, "--primary")

    def plug_in_side(self):
        self.run("xrandr", "--output", SIDE_PROJECTOR, "--mode", f"{SIDE_PROJECTOR}-mode", "--below", LAPTOP)

    def unplug(self, output=PROJECTOR):
        self.run("xrandr", "--output", output, "--off")

    def picture(self, output):
        found = re.search(rf"{output} .*?(\d+)x(\d+)\+(\d+)\+(\d+)", self.run("xrandr", "--current"))
        width, height, left, top = map(int, found.groups())
        return np.array(ImageGrab.grab(xdisplay=self.display))[top : top + height, left : left + width, :3]

    def share(self, output, colour):
        """How much of an output is of this colour."""
        return (self.picture(output) == colour).all(-1).mean()

    def window(self, title):
        return self.run("xdotool", "search", "--name", f"^{title}$").strip()

    def press_close_button(self, title):
        self.run(sys.executable, "-c", CLOSE_BUTTON, self.window(title))

    def focus(self):
        return self.run("xdotool", "getwindowfocus", "-f").strip()
