"""macOS and Windows, through stand-ins for the systems' calls that follow pyglet's source."""

import signal
import sys
from importlib import util
from pathlib import Path
from types import SimpleNamespace as Parts
from unittest.mock import MagicMock

import pyglet
import pytest

from stage.cli.terminal import stop_on_signals
from stage.projection import context, quitting
from stage.projection.desktops import macos, windows
from stage.projection.screen_choice import ScreenChoice
from stage.projection.window_placer import WindowPlacer


def rect(x, y, width, height):
    return Parts(origin=Parts(x=x, y=y), size=Parts(width=width, height=height))


def run_for(placer, start, seconds):
    for step in range(round(20 * seconds)):
        placer.check(start + step / 20)


def listing(screens):
    return Parts(display=Parts(get_display=lambda: Parts(get_screens=screens)))


def pyglet_screen(box, identity, name, **more):
    sides = dict(zip(("x", "y", "width", "height"), box, strict=True))
    return Parts(**sides, get_display_id=lambda: identity, get_monitor_name=lambda: name, **more)


class Mac:
    """A Retina laptop, and a 4K projector that is driven at two pixels to a point. Their tops are level."""

    def __init__(self, monkeypatch):
        self.displays = {1: (0, 0, 1440, 900), 7: (1440, 0, 1920, 1080)}
        self.frame = None
        self.visible = False
        self.application = MagicMock(**{"isHidden.return_value": False})
        native = MagicMock(frame=lambda: self.frame, isVisible=lambda: self.visible)
        native.setFrame_display_ = lambda frame, _: setattr(self, "frame", frame)
        native.orderFrontRegardless = lambda: setattr(self, "visible", True)
        native.orderOut_ = lambda _: setattr(self, "visible", False)
        self.window = MagicMock(_nswindow=native)
        quartz = Parts(
            CGMainDisplayID=lambda: 1,
            CGDisplayIsBuiltin=lambda display: display == 1,
            CGDisplayBounds=lambda display: rect(*self.displays[display]),
            CGGetActiveDisplayList=self.list_displays,
        )
        classes = {"NSApplication": Parts(sharedApplication=lambda: self.application)}
        monkeypatch.setattr(macos, "cocoapy", Parts(quartz=quartz, NSMakeRect=rect, ObjCClass=classes.get))
        monkeypatch.setattr(macos, "pyglet", listing(self.screens))

    def list_displays(self, most, displays, count):
        displays[: len(self.displays)] = list(self.displays)
        count._obj.value = len(self.displays)

    def screens(self):
        retina = {"get_scale": lambda: 2.0, "get_nsscreen": object}
        return [pyglet_screen(box, display, "Screen", **retina) for display, box in self.displays.items()]


def test_on_macos_the_window_fits_a_screen_of_another_height_and_returns_without_the_keyboard(monkeypatch):
    mac = Mac(monkeypatch)
    mac.displays[9] = (-1280, 0, 1280, 720)
    placer = WindowPlacer(macos.MacDesktop(), mac.window, ScreenChoice("auto", (3840, 2160)))
    run_for(placer, 0, 1)
    assert (mac.frame, placer.trouble) == (rect(1440, -180, 1920, 1080), "")  # 180 below the laptop's bottom
    del mac.displays[7]
    placer.check(1)
    assert not mac.visible and mac.application.hide_.called and "has gone" in placer.trouble
    mac.displays[7] = (0, -1080, 1920, 1080)  # above the laptop
    run_for(placer, 2, 1)
    assert (mac.frame, mac.visible, placer.trouble) == (rect(0, 900, 1920, 1080), True, "")
    assert mac.window.activate.call_count == 1


def test_a_window_that_the_desktop_puts_elsewhere_stays_red_and_is_taken_away(monkeypatch):
    mac = Mac(monkeypatch)
    mac.window._nswindow.setFrame_display_ = lambda *_: setattr(mac, "frame", rect(0, 0, 1440, 900))
    placer = WindowPlacer(macos.MacDesktop(), mac.window, ScreenChoice("2", (3840, 2160)))
    covered = []
    for step in range(300):
        placer.check(step / 10)
        assert placer.trouble
        covered.append(mac.visible)
    assert "not allowed onto screen 2" in placer.trouble
    assert 0 < sum(covered) < 150 and not mac.window.activate.called


class Windows:
    """A laptop at 150% and a projector at 100%, both 1920x1080."""

    def __init__(self, monkeypatch):
        self.monitors = {"": (0, 0, 1920, 1080), "EPSON PJ": (-1920, 0, 1920, 1080)}
        self.box = (100, 100, 1280, 720)
        self.visible = False
        self.scaling = 1.5
        self.window = MagicMock(_hwnd=1, get_location=lambda: self.box[:2], get_framebuffer_size=lambda: self.box[2:])
        user32 = Parts(
            SetWindowPos=self.move,
            ShowWindow=lambda _, how: setattr(self, "visible", {0: False, 4: True}[how]),  # the rest would activate it
            IsWindowVisible=lambda _: self.visible,
            GetSystemMetrics=lambda metric: len(self.monitors) if metric == 80 else 0,
        )
        monkeypatch.setitem(sys.modules, "pyglet.libs.win32", Parts(_user32=user32))
        monkeypatch.setattr(windows, "pyglet", listing(self.screens))

    def move(self, window, order, left, top, width, height, flags):
        assert flags & 0x10  # SWP_NOACTIVATE
        scaling = 1 if left < 0 else 1.5
        change = scaling / self.scaling  # pyglet obeys the rectangle that WM_DPICHANGED suggests
        self.box = (left, top, round(width * change), round(height * change))
        self.scaling = scaling

    def screens(self):
        found = []
        for number, (name, box) in enumerate(reversed(self.monitors.items()), 1):
            path = Parts(targetInfo=Parts(outputTechnology=5 if name else 0x80000000))
            more = {"is_primary": box[:2] == (0, 0), "_get_display_config_path": lambda path=path: path}
            found.append(pyglet_screen(box, f"DISPLAY{number}", name, **more))
        return found


def test_on_windows_the_window_fits_across_scalings_with_vsync_and_leaves_when_unplugged(monkeypatch):
    system = Windows(monkeypatch)
    placer = WindowPlacer(windows.WindowsDesktop(), system.window, ScreenChoice("auto", (1920, 1080)))
    run_for(placer, 0, 0.2)
    assert (system.box, system.visible, placer.trouble) == ((-1920, 0, 1920, 1080), True, "")
    system.window.context.set_vsync.assert_called_with(True)
    del system.monitors["EPSON PJ"]  # the laptop becomes DISPLAY1, which the projector was
    placer.check(1)
    assert not system.visible and "has gone" in placer.trouble


@pytest.fixture
def cocoa(monkeypatch):
    """pyglet's real event loop for macOS is started, over a stand-in for Objective-C."""
    context.start(headless=True)  # before anything of pyglet's chooses a screen for the other tests
    darwin = MagicMock()
    methods = {}
    subclass = Parts(method=lambda encoding: lambda function: methods.setdefault(function.__name__, function))
    darwin.cocoapy.ObjCSubclass = lambda *_: subclass
    monkeypatch.setitem(sys.modules, "pyglet.libs.darwin", darwin)
    spec = util.spec_from_file_location("cocoa_loop", Path(pyglet.__file__).parent / "app/cocoa.py")
    loop = util.module_from_spec(spec)
    spec.loader.exec_module(loop)
    application = loop.NSApplication.sharedApplication()
    application.isRunning.return_value = False
    monkeypatch.setattr(quitting, "cocoapy", darwin.cocoapy)
    monkeypatch.setattr(quitting, "import_module", lambda name: {"pyglet.app": loop.CocoaPlatformEventLoop}[name]())
    monkeypatch.setattr(context, "pyglet", MagicMock(compat_platform="darwin"))
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield application, methods
    quitting.quit_by_signal.cache_clear()
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("signals_first", [True, False])  # `run` sets its handlers first, and the others afterwards
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "Cmd+Q"])
def test_on_macos_quitting_asks_the_loop_to_stop_and_does_not_end_the_process(cocoa, how, signals_first):
    application, methods = cocoa
    stop = stop_on_signals() if signals_first else None
    context.start(headless=True)
    stop = stop or stop_on_signals()
    assert not stop()
    if how == "Cmd+Q":
        (delegate,) = application.setDelegate_.call_args.args
        assert delegate is quitting.quit_by_signal()[1]
        assert methods["applicationShouldTerminate_"](delegate, application) == 0  # NSTerminateCancel
    else:
        signal.raise_signal(getattr(signal, how))
    assert stop() and not application.terminate_.called
