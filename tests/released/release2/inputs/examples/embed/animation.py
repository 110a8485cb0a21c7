"""Moving rings on a 16x8 panel: `simulate` writes rings.gif, `build` an iCEBreaker bitstream."""

import sys
from typing import Any

from amaranth import Elaboratable, Module, Signal
from amaranth.build import Pins, Resource, Subsignal
from amaranth.sim import Simulator
from amaranth_boards.icebreaker import ICEBreakerPlatform
from PIL import Image

from ledscan import Controller, Description, make_plan, use_yowasp
from ledscan_boards import Pads
from ledscan_sim import Light, VirtualPanel

CLOCK_HZ = 12e6
PANEL = Description.from_keys(chip="tlc5958", width=16, height=8, scan_lines=8, gamma=1.0)


class Rings(Elaboratable):
    """Draws a frame whenever the controller takes one, and moves on every ``2 ** slow`` frames."""

    def __init__(self, slow: int) -> None:
        self.controller = Controller(make_plan(PANEL, CLOCK_HZ))
        self._slow = slow

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.controller = self.controller
        pixels = self.controller.pixels
        count = Signal(7 + self._slow + 4)
        x, y, time = count[:4], count[4:7], count[-4:]
        ring = (16 * (abs(x - 7) + abs(y - 3) - time))[:8]
        m.d.comb += [
            pixels.valid.eq(1),
            pixels.p.first.eq(count[:7] == 0),
            pixels.p.color.r.eq(ring),
            pixels.p.color.g.eq(~ring >> 1),
            pixels.p.color.b.eq(16 * x),
        ]
        with m.If(pixels.ready):
            m.d.sync += count.eq(count + 1)
        return m


def simulate() -> None:
    rings = Rings(slow=0)
    frames: list[Light] = []
    panel = VirtualPanel(PANEL, on_frame=frames.append)
    sim = Simulator(rings)
    sim.add_clock(1 / CLOCK_HZ)
    panel.attach(sim, rings.controller.pins, clock_hz=CLOCK_HZ)
    sim.run_until(5 / rings.controller.plan.max_frame_rate_hz)
    panel.check()
    first, *rest = (Image.fromarray(light.picture()) for light in frames)
    first.save("rings.gif", save_all=True, append_images=rest, duration=100, loop=0)


def build() -> None:
    platform = ICEBreakerPlatform()
    places = {"sclk": "1", "lat": "2", "gclk": "3", "sin": "4", "row_en": "7", "row": "8 9 10"}
    pins = (Subsignal(name, Pins(at, dir="o", conn=("pmod", 0))) for name, at in places.items())
    platform.add_resources([Resource("panel", 0, *pins)])
    top = Module()
    top.submodules.rings = rings = Rings(slow=6)
    top.submodules.pads = Pads(rings.controller, platform.request("panel", dir="-"))
    use_yowasp()
    platform.build(top, build_dir="build/rings")


if __name__ == "__main__":
    jobs = {"simulate": simulate, "build": build}
    if len(sys.argv) != 2 or sys.argv[1] not in jobs:
        sys.exit(__doc__)
    jobs[sys.argv[1]]()
