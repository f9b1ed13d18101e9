"""Sets a USB camera's exposure on macOS, where OpenCV cannot, with requests of the USB Video Class (UVC).

Claiming the camera's interface needs root, so nothing is claimed: the requests go to the default control pipe while
AVFoundation streams. That rules out libuvc and PyUSB, which both claim it. The numbers are UVC 1.5's.
"""

import ctypes
import importlib
import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

log = logging.getLogger(__name__)
_VIDEO_CONTROL = (0x0E, 0x01)  # an interface's class and subclass
_INPUT_TERMINAL = b"\x24\x02"  # a descriptor's type and subtype
_CAMERA_TERMINAL = b"\x01\x02"  # its terminal type
_TO_INTERFACE, _FROM_INTERFACE = 0x21, 0xA1
_SET_CURRENT, _GET_CURRENT = 0x01, 0x81
_MODE, _EXPOSURE_TIME = 0x02, 0x04  # controls; the time is in tenths of a millisecond
_MANUAL = 1
_TIMEOUT_MS = 200
BY_HAND = (
    "turn off automatic exposure and set about 2 ms in the camera maker's tool, "
    "or run `uvc-util -I 0 -s auto-exposure-mode=1 -s exposure-time-abs=20`"
)
INSTALL = "in hypermask's folder run `pip install '.[uvc]'`, which lets macOS set it"


class UvcExposure:
    def __init__(self, unique_id: str, stack: ExitStack) -> None:
        """`unique_id` is AVFoundation's. `stack` closes the device."""
        self.advice = BY_HAND
        self._handle: Any = None
        self._address = 0
        try:
            self._usb = _library()
        except (ImportError, OSError) as error:
            log.debug("libusb cannot be loaded: %s", error)
            self.advice = f"{INSTALL}; or {BY_HAND}"
            return
        try:
            self._open(unique_id, stack)
        except self._usb.USBError as error:
            log.debug("the camera's USB controls cannot be opened: %s", error)
            self._handle = None

    def set(self, ms: float, to_step: Callable[[float], int]) -> float | None:
        if self._handle is None:
            return None
        try:
            self._write(_EXPOSURE_TIME, max(to_step(ms * 10 + 1e-6), 1), 4)
            return self._read(_EXPOSURE_TIME, 4) / 10 if self._read(_MODE, 1) == _MANUAL else None
        except self._usb.USBError as error:
            log.debug("the camera refused an exposure of %g ms: %s", ms, error)
            return None

    def _open(self, unique_id: str, stack: ExitStack) -> None:
        context = stack.enter_context(self._usb.USBContext())
        devices = context.getDeviceList(skip_on_error=True)
        device = next((device for device in devices if _unique_id(device) == unique_id.casefold()), None)
        address = None if device is None else _camera_terminal(device)
        if device is None or address is None:
            self.advice = "this is not a USB Video Class camera, so macOS cannot set it; use a USB camera that is"
            return
        self._address = address
        self._handle = device.open()
        stack.callback(self._handle.close)
        self._write(_MODE, _MANUAL, 1)

    def _write(self, control: int, value: int, length: int) -> None:
        data = value.to_bytes(length, "little")
        self._handle.controlWrite(_TO_INTERFACE, _SET_CURRENT, control << 8, self._address, data, _TIMEOUT_MS)

    def _read(self, control: int, length: int) -> int:
        data = self._handle.controlRead(_FROM_INTERFACE, _GET_CURRENT, control << 8, self._address, length, _TIMEOUT_MS)
        return int.from_bytes(data, "little")


def _library() -> Any:
    usb = importlib.import_module("usb1")
    bundled = importlib.import_module("libusb_package").get_library_path()
    usb.loadLibrary(ctypes.CDLL(str(bundled)) if bundled else None)
    return usb


def _unique_id(device: Any) -> str:
    """AVFoundation's: the bus, a hex digit for each port on the way to the camera, the vendor and the product."""
    location = device.getBusNumber() << 24
    for depth, port in enumerate(device.getPortNumberList()[:6]):
        location |= (port & 0xF) << (20 - 4 * depth)
    return f"0x{location:x}{device.getVendorID():04x}{device.getProductID():04x}"


def _camera_terminal(device: Any) -> int | None:
    """The address of the exposure's controls: the terminal's number, then the interface's."""
    for interface in device.iterSettings():
        if (interface.getClass(), interface.getSubClass()) == _VIDEO_CONTROL:
            for descriptor in map(bytes, interface.getExtra()):
                if descriptor[1:3] == _INPUT_TERMINAL and descriptor[4:6] == _CAMERA_TERMINAL:
                    return descriptor[3] << 8 | int(interface.getNumber())
    return None
