"""Takes tokens, user names and addresses out of what goes into a bug report."""

import getpass
import ipaddress
import logging
import re
import socket
from pathlib import Path
from typing import Any
from urllib.parse import quote

from stage.errors import FileError
from stage.production.settings import Settings

log = logging.getLogger(__name__)
HIDDEN = "<hidden>"
_USER_FOLDER = re.compile(r"(?i)([/\\](?:home|users|media)[/\\]+)(?:[^/\\\n]+(?=[/\\])|[^/\\\s]+)")
_PERFORMER_FOLDER = re.compile(r"(performers[/\\]+)[^/\\\n]+")
_SERIAL_NUMBER = re.compile(r"(/by-id/|/(?:cu|tty)\.)[^\s;]+")
_OWNER = re.compile(r"\w+(?=['\u2019]s (?:iPhone|iPad|Air|Mac|Beats|[A-Z]\w+))")  # as Apple names devices
_ADDRESS = re.compile(r"(?<![\w.])(?:\d{1,3}\.){3}\d{1,3}(?!\w)|(?<![\w:])[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:]*")


class Redactor:
    def __init__(self, settings: Settings, folder: Path) -> None:
        token = settings.console.token
        self._tokens = [token, quote(token)] if token else []
        self._folders = {str(folder.resolve()): "<production>", str(Path.home()): "~"}
        hosts = [host for host, _ in (*settings.osc.feedback, *settings.osc.desks.values())]
        hosts += [settings.osc.host, settings.console.host, settings.puppet.host]
        hosts += [mask.puppet.host for mask in settings.masks.values() if mask.puppet]
        computer = socket.gethostname()
        names = {*hosts, computer, computer.partition(".")[0], _user_name()} - {"", "localhost"}
        self._names = sorted((name for name in names if not _is_local_address(name)), key=len, reverse=True)

    def clean(self, value: Any) -> Any:
        """A copy of data for JSON, with every text in it cleaned."""
        if isinstance(value, dict):
            return {self._without_token(key): self.clean(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [self.clean(each) for each in value]
        return self._clean_text(value) if isinstance(value, str) else value

    def _without_token(self, text: str) -> str:
        for token in self._tokens:
            text = text.replace(token, HIDDEN)
        return text

    def _clean_text(self, text: str) -> str:
        text = self._without_token(text)
        for folder, short in self._folders.items():
            if Path(folder).name:  # not the root
                text = re.sub(re.escape(folder) + r"(?![\w-])", short, text)
        for pattern in (_USER_FOLDER, _PERFORMER_FOLDER, _SERIAL_NUMBER):
            text = pattern.sub(rf"\1{HIDDEN}", text)
        text = _OWNER.sub(HIDDEN, text)
        text = _ADDRESS.sub(_hide_address, text)
        for name in self._names:
            text = re.sub(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])", HIDDEN, text)
        return text


def without_quotations(error: Exception) -> list[str]:
    """Where the settings are wrong. The messages are left out: they quote the settings, and so may quote a token."""
    if not isinstance(error, FileError):
        return [type(error).__name__]
    places = []
    for problem in error.problems:
        source = Path(problem.source).name
        places.append(f"{source}, line {problem.line}" if problem.line else source)
    return places


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError) as error:
        log.debug("the user has no name to hide: %s", error)
        return ""


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:  # a host's name, or a time of day
        return None


def _is_local_address(text: str) -> bool:
    address = _address(text)
    return address is not None and (address.is_loopback or address.is_unspecified)


def _hide_address(match: re.Match[str]) -> str:
    return HIDDEN if _address(match[0]) and not _is_local_address(match[0]) else match[0]
