"""What the phone's listener costs, in use and in a flood: python -m tools.puppet.phone"""

import multiprocessing
import socket
import time

import numpy as np

from stage.devices.capture.phone import Phone
from stage.devices.capture.phone_packets import build_live_link
from stage.devices.control.osc_packets import build_message
from stage.production.calibration.puppeteer import PuppeteerProfile
from stage.production.settings.control import LOOPBACK
from stage.production.settings.puppet import PuppetSettings
from stage.puppet.interpreter import Interpreter
from stage.vocabulary import EMOTIONS, SHAPES

SECONDS, FPS = 3, 60


def send(port: int, packets: list[bytes], gap_s: float) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        end = time.perf_counter() + SECONDS
        while time.perf_counter() < end:
            for packet in packets:
                link.sendto(packet, (LOOPBACK, port))
            if gap_s:
                time.sleep(gap_s)


def main() -> None:
    emotions = np.eye(len(EMOTIONS), len(SHAPES), dtype=np.float32)
    interpreter = Interpreter(PuppeteerProfile(), emotions)
    pulls = []
    vmc = [build_message("/VMC/Ext/Blend/Val", [shape, 0.5]) for shape in SHAPES]
    vmc.append(build_message("/VMC/Ext/Blend/Apply"))
    bundle = b"#bundle\0" + bytes(8) + b"".join(len(message).to_bytes(4) + message for message in 4 * vmc)
    face = [build_live_link("phone", 0, emotions[0])]
    trials = {
        "Live Link Face": ("live_link", face, 1 / FPS),
        "VMC": ("vmc", vmc, 1 / FPS),
        "a flood of faces": ("live_link", face, 0),
        "a flood of rubbish": ("live_link", [*face, *[bytes(1000)] * 20], 0),
        "a flood of bundles": ("vmc", [bundle], 0),
    }
    settings = PuppetSettings(live_link_port=0, vmc_port=0)
    with Phone(
        settings, emotions, lambda each: pulls.append(interpreter.pull(time.perf_counter(), each)), lambda _: None
    ) as phone:
        phone.tried.wait()
        for name, (protocol, packets, gap_s) in trials.items():
            sender = multiprocessing.get_context("spawn").Process(
                target=send, args=(phone.ports[protocol], packets, gap_s)
            )
            pulls.clear()
            began = time.process_time()
            sender.start()
            sender.join()
            share = (time.process_time() - began) / SECONDS
            print(f"{name:20} {share:5.1%} of a core, {len(pulls) / SECONDS:.0f} faces a second")


if __name__ == "__main__":
    main()
