"""A simulated board, and a host that writes raw bytes to it."""

from itertools import accumulate

from ledscan_host.link.status import read_status
from ledscan_sim import VirtualPanel
from ledscan_sim.board.senders import UartListener, send_uart
from ledscan_sim.board.simulated import SimulatedBoard


def adalight(picture, count=None):
    high, low = divmod(picture[..., 0].size - 1 if count is None else count, 256)
    return b"Ada" + bytes([high, low, high ^ low ^ 0x55]) + picture.tobytes()


def awa(picture, white=b""):
    """HyperHDR's form of Adalight. `white` is the four bytes of its white calibration, or none."""
    data = picture.tobytes() + white
    sums = list(accumulate(data))
    mixed = sum(byte ^ place % 256 for place, byte in enumerate(data)) % 255
    check = [sums[-1] % 255, sum(sums) % 255, 0xAA if mixed == 0x41 else mixed]
    return (b"AwA" if white else b"Awa") + adalight(picture)[3:6] + data + bytes(check)


def tpm2(payload, kind=0xDA):
    return bytes([0xC9, kind, *divmod(len(payload), 256)]) + payload + b"\x36"


class Host:
    def __init__(self, plan, engine="amaranth", design=None, **panel):
        self.plan, self.frames, self.received = plan, [], bytearray()
        self.panel = VirtualPanel(plan.description, on_frame=self.frames.append, **panel)
        self.board = SimulatedBoard(plan, self.panel, design=design, engine=engine)
        self.bench, self.end = self.board.bench, 0
        listener = UartListener(plan.description.input.baud)
        self.bench.listeners.append(lambda chunk: self.received.extend(listener.feed(chunk)))

    def write(self, data, *, gap_ms=0.0, speed=1.0):
        baud = speed * self.plan.description.input.baud
        self.end = self.board.queue(lambda start: send_uart(data, baud, start), round(gap_ms * 1e9))

    def seen(self, frames=2):
        """The pictures shown so far, after `frames` more frame times."""
        wait = 400 + frames * self.plan.driver.frame_cycles + self.plan.driver.sweep_cycles
        self.bench.run(max(self.end - self.bench.cycle, 0) + wait)
        self.panel.check()
        lights = [light for light in self.frames if light is not self.panel.light]
        return [light.picture() for light in [*lights, self.panel.light] if light.sweeps]

    def ask(self, code, limit=10_000_000):
        """The body of the status that answers a command, and the samples before it."""
        self.received.clear()
        self.write(tpm2(bytes([code, 0x5A]), 0xC0))
        while len(self.received) % 23 or self.received[-19:-17] != bytes([code, 0x5A]):
            assert self.bench.cycle < self.end + limit
            self.bench.run(self.bench.engine.chunk_cycles // 8)
        packets = [self.received[n : n + 23] for n in range(0, len(self.received), 23)]
        assert {(bytes(p[:4]), p[5], p[22]) for p in packets} == {(b"\xc9\xaa\x00\x12", 0x5A, 0x36)}
        return bytes(packets[-1][6:22]), b"".join(packet[6:22] for packet in packets[:-1])

    def status(self):
        return read_status(self.plan, self.ask(1)[0])

    def counts(self):
        body, _ = self.ask(1)
        return int.from_bytes(body[8:12]), int.from_bytes(body[12:])

    def self_test(self, code=3, test=1):
        body, report = self.ask(code)
        script, interpret = self.plan.self_test.script, self.plan.self_test.interpret
        return read_status(self.plan, body, interpret(script.split(test, report)))
