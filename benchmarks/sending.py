"""How fast `ledscan send` feeds a 512x512 card, into a sink on the loopback interface."""

import json
import resource
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import Row

from ledscan.inputs.ethernet.protocol import DDP_HEADER, DdpFlag

SIDE, FRAMES, TARGET_HZ = 512, 300, 60
# At a pace of exactly the target, the least jitter would decide whether it is met.
ASKED_HZ = 61
DESCRIPTION = f"""
[panel]
chip = "tlc5958"
width = {SIDE}
height = {SIDE}
scan_lines = 32
chains = 32

[input]
kind = "ethernet"

[board]
name = "colorlight-5a75b-r8"
"""
CASES = {"512x512 by DDP": [], "the same, dimmed by `send`": ["--brightness", "0.5"]}


def listen(sink: socket.socket, done: threading.Event, pushes: list[float]) -> None:
    """Note the time of each push that ends a frame of which every byte has come."""
    packet, received = bytearray(2000), 0
    while True:
        try:
            size = sink.recv_into(packet)
        except TimeoutError:
            if done.is_set():
                return
            continue
        flags, _, _, _, offset, _ = DDP_HEADER.unpack_from(packet)
        received = (received if offset else 0) + size - DDP_HEADER.size
        if flags & DdpFlag.PUSH and received == 3 * SIDE * SIDE:
            pushes.append(time.monotonic())


def cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def send(folder: Path, frames: int, flags: list[str]) -> tuple[list[float], float, float]:
    """When whole frames came, the CPU time of the whole command, and the panel's highest rate."""
    pushes: list[float] = []
    done, before = threading.Event(), cpu_s()
    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
        sink.bind(("127.0.0.1", 0))
        sink.settimeout(0.2)
        listener = threading.Thread(target=listen, args=(sink, done, pushes))
        listener.start()
        command = [sys.executable, "-m", "ledscan_host", "send", "card.toml", "-", "--json"]
        command += ["--host", f"127.0.0.1:{sink.getsockname()[1]}", "--one-way", *flags]
        noise = np.random.default_rng(0).bytes(3 * SIDE * SIDE)
        try:
            with subprocess.Popen(
                [*command, "--fps", str(ASKED_HZ)],
                cwd=folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pipesize=1 << 20,
            ) as process:
                assert process.stdin and process.stdout
                for _ in range(frames):
                    process.stdin.write(noise)
                process.stdin.close()
                facts = json.load(process.stdout)
        finally:
            done.set()
            listener.join()
    return pushes, cpu_s() - before, facts["max_frame_rate_hz"]


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "card.toml").write_text(DESCRIPTION)
        start_s = send(folder, 1, [])[1]
        for case, flags in CASES.items():
            pushes, used_s, most_hz = send(folder, FRAMES, flags)
            rate = (len(pushes) - 1) / (pushes[-1] - pushes[0]) if pushes[1:] else 0
            yield Row(
                "Sending",
                f"{case}, to a panel that shows {most_hz:.1f} frames/s",
                f"{rate:.1f} frames/s, {len(pushes)} of {FRAMES} whole; "
                f"{1000 * (used_s - start_s) / (FRAMES - 1):.1f} ms of CPU a frame",
                f"{TARGET_HZ} frames/s on one core",
                rate >= TARGET_HZ and len(pushes) == FRAMES,
            )
