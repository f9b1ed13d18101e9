"""Whether the system forbids this program to use a camera. OpenCV says only that it did not open."""

import importlib
import logging
import os
import platform
from pathlib import Path

log = logging.getLogger(__name__)
LINUX_DEVICES = Path("/dev")
_MAC_PLACE = "System Settings > Privacy & Security > Camera"
_MAC_REFUSALS = {  # by AVAuthorizationStatus
    0: f"macOS has not yet given permission to use the camera; press Allow when it asks, or see {_MAC_PLACE}",
    1: "permission to use the camera is blocked by Screen Time or by this Mac's administrator; have it allowed there",
    2: f"macOS refuses permission to use the camera; in {_MAC_PLACE}, allow the program that hypermask runs in "
    "(such as Terminal), then quit that program and open it again",
}
_WINDOWS_CONSENT = r"Software\Microsoft\Windows\CurrentVersion\CapabilityAccessManager\ConsentStore\webcam"
_WINDOWS_REFUSAL = (
    "Windows refuses permission to use the camera; in Settings > Privacy & security > Camera, "
    "turn on Camera access and Let desktop apps access your camera"
)


def refusal(number: int = 0) -> str:
    """Who refuses, and where to allow it; or nothing."""
    if platform.system() == "Darwin":
        return _mac_refusal()
    if platform.system() == "Windows":
        return _windows_refusal()
    device = LINUX_DEVICES / f"video{number}"
    if device.exists() and not os.access(device, os.R_OK | os.W_OK):
        return f"you have no permission to use {device}; run `sudo usermod -aG video $USER`, then log out and in"
    return ""


def _mac_refusal() -> str:
    try:
        library = importlib.import_module("AVFoundation")
    except ImportError as error:
        log.debug("the camera's permission cannot be read: %s", error)
        return ""
    status = library.AVCaptureDevice.authorizationStatusForMediaType_(library.AVMediaTypeVideo)
    return _MAC_REFUSALS.get(status, "")


def _windows_refusal() -> str:
    registry = importlib.import_module("winreg")
    switches = [
        (registry.HKEY_LOCAL_MACHINE, _WINDOWS_CONSENT),  # for the whole computer
        (registry.HKEY_CURRENT_USER, _WINDOWS_CONSENT),
        (registry.HKEY_CURRENT_USER, _WINDOWS_CONSENT + r"\NonPackaged"),  # for desktop programs
    ]
    for root, path in switches:
        try:
            with registry.OpenKey(root, path) as key:
                if registry.QueryValueEx(key, "Value")[0] == "Deny":
                    return _WINDOWS_REFUSAL
        except OSError as error:
            log.debug("the registry has no camera switch at %s: %s", path, error)
    return ""
