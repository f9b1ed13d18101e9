"""Runs the real command in a process of its own, and talks to it as a lighting desk would."""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import OscMessageBuilder

COMMAND = [sys.executable, "-c", "from stage.cli import main; main()"]
PATIENCE_S = 30
SMALL_FACE = "--set=projector.face_pixels=128"  # it is quicker to paint


def hypermask(*arguments, cwd=None, env=None):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=env, timeout=240, check=False
    )


def until(read, wanted=bool):
    """The first reading that is as wanted. Patient, because the machine may be busy."""
    deadline = time.monotonic() + PATIENCE_S
    while not wanted(value := read()):
        assert time.monotonic() < deadline, f"still {str(value)[:600]}"
        time.sleep(0.02)
    return value


def packet(address, *values):
    builder = OscMessageBuilder(address)
    for value in values:
        builder.add_arg(value)
    return builder.build().dgram


class Desk:
    def __init__(self, port):
        self.port = port
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(PATIENCE_S)

    def send(self, address, *values):
        self.socket.sendto(packet(address, *values), ("127.0.0.1", self.port))

    def status(self):
        self.send("/status")
        while (reply := OscMessage(self.socket.recv(65536))).address != "/reply/status":
            pass
        return json.loads(reply.params[0])["data"]

    def await_status(self, **wanted):
        return until(self.status, lambda status: all(status[key] == value for key, value in wanted.items()))


class Running(Desk):
    def __init__(self, process, ready, errors):
        super().__init__(int(re.search(r"osc \S+:(\d+)", ready)[1]))
        self.process, self.errors = process, errors
        self.console = (re.findall(r"console (\S+)", ready) or [None])[0]


@contextmanager
def started(words, cwd=None, env=None):
    """The command, once it has said `ready`: its process, that line, and a reader of its standard error."""
    with (
        tempfile.TemporaryFile() as file,
        subprocess.Popen(
            [*COMMAND, *words], stdout=subprocess.PIPE, stderr=file, text=True, cwd=cwd, env=env
        ) as process,
    ):

        def errors():
            return os.pread(file.fileno(), 1 << 20, 0).decode()

        try:
            ready = process.stdout.readline()
            assert ready.startswith("ready"), errors()
            yield process, ready, errors
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE_S)
            finally:
                process.kill()
        assert "Traceback" not in errors(), errors()


@contextmanager
def running(*arguments, cwd=None, env=None, command="run"):
    """`hypermask run` on free ports, with no sound devices and no console unless the arguments ask for them."""
    quiet = ["osc.port=0", "console.port=0", "console.enabled=false", "voice.microphone=none", "voice.speakers=none"]
    quiet += ["projector.face_pixels=128", "projector.fps=30"]  # drawing in software is most of the work
    with started([command, *(f"--set={change}" for change in quiet), *map(str, arguments)], cwd, env) as begun:
        show = Running(*begun)
        with show.socket:
            yield show
