"""The pads of the Ethernet PHY and of the SDRAM.

Their settings are those that LiteX uses on these boards: no pull resistors, since a PHY reads its
straps on the same pins, and fast edges for the SDRAM only.
"""

from collections.abc import Sequence
from typing import Literal

from amaranth.build import Attrs, Clock, Pins, Platform, Resource
from amaranth.hdl import Cat, ClockDomain, DomainRenamer, IOValue, Module, Signal, Value
from amaranth.lib import io, wiring

from ledscan.lib.logic import delay

from ..fpga.family import Family
from ..onboard import RGMII_HZ, Rgmii, SdramBus

__all__ = ["rgmii_pads", "sdram_pads", "tied_pad"]


def rgmii_pads(
    platform: Platform, family: Family, rgmii: Rgmii, design: wiring.Component
) -> Module:
    """Joins the design's ports ``eth_*`` to a PHY. All these pads run on the PHY's clock."""
    fast = family.fast_pads
    assert fast
    m, pads = Module(), Module()
    m.submodules.pads = DomainRenamer("phy")(pads)
    m.domains.phy = phy = ClockDomain(reset_less=True, local=True)
    clock = _request(platform, "eth_rx_clk", rgmii.balls["rx_clk"], "i", Clock(float(RGMII_HZ)))
    m.submodules.rx_clk = buffer = io.Buffer("i", clock)
    m.d.comb += [phy.clk.eq(buffer.i), design.eth_rx_clk.eq(buffer.i)]

    for signal, port in (("rx_ctl", design.eth_rx_ctl), ("rx_data", design.eth_rx_data)):
        balls = _request(platform, f"eth_{signal}", rgmii.balls[signal], "i").io
        for bit, ball in enumerate(balls):
            samples = Cat(port[bit :: len(balls)])
            pads.submodules[f"{signal}{bit}"] = fast.late_input(ball, samples, rgmii.rx_delay_ns)

    [ball] = _request(platform, "eth_tx_clk", rgmii.balls["tx_clk"], "o").io
    pads.submodules.tx_clk = fast.late_output(ball, design.eth_tx_clk, rgmii.tx_delay_ns)
    for signal, port in (("tx_ctl", design.eth_tx_ctl), ("tx_data", design.eth_tx_data)):
        balls = _request(platform, f"eth_{signal}", rgmii.balls[signal], "o").io
        for bit, ball in enumerate(balls):
            samples = Cat(port[bit :: len(balls)])
            pads.submodules[f"{signal}{bit}"] = family.output_pad(ball, samples, enable=None)
    return m


def sdram_pads(
    platform: Platform, family: Family, bus: SdramBus, design: wiring.Component, shifted: Value
) -> Module:
    """Joins the design's ports ``sdram_*`` to the memory.

    ``shifted`` is the core clock at the bus's phase, if it ``needs_pll``. The command pads wake up
    low, which does no harm, as the memory's clock rests until the design leaves reset.
    """
    fast = family.fast_pads
    assert fast
    m = Module()

    def request(signal: str, direction: Literal["o", "io"]) -> IOValue:
        balls = bus.balls[signal]
        return _request(platform, f"sdram_{signal}", balls, direction, Attrs(**fast.sharp_edges)).io

    [ball] = request("clk", "o")
    if bus.needs_pll:
        m.domains.shifted = domain = ClockDomain(reset_less=True, local=True)
        m.d.comb += domain.clk.eq(shifted)
        # The port changes only at reset, and the pad's own registers synchronize that.
        pad = family.output_pad(ball, design.sdram_clk[::-1], enable=None)
        m.submodules.clk = DomainRenamer("shifted")(pad)
    else:
        m.submodules.clk = family.output_pad(ball, design.sdram_clk, enable=None)

    outputs = {
        "ras": design.sdram_ras_n,
        "cas": design.sdram_cas_n,
        "we": design.sdram_we_n,
        "ba": design.sdram_ba,
        "a": design.sdram_a,
    }
    for signal, port in outputs.items():
        for bit, (ball, level) in enumerate(zip(request(signal, "o"), port, strict=True)):
            m.submodules[f"{signal}{bit}"] = family.output_pad(ball, level, enable=None)

    # The pad has one register for its enable, and more for its data.
    enable = delay(m, design.sdram_dq_oe, family.output_cycles - 1, name="enable")
    for bit, (ball, level) in enumerate(zip(request("dq", "io"), design.sdram_dq_o, strict=True)):
        samples = Signal(2, name=f"samples{bit}")
        m.submodules[f"dq{bit}"] = fast.two_way(ball, level, enable, samples)
        m.d.comb += design.sdram_dq_i[bit].eq(samples[0 if bus.early else 1])

    for name, level in bus.tied.items():
        m.submodules[f"tied_{name}"] = tied_pad(platform, name, level)
    return m


def tied_pad(platform: Platform, ball: str, level: int) -> Module:
    """Drives a level from the moment that the FPGA wakes up. It needs no clock for that."""
    m = Module()
    m.submodules.buffer = buffer = io.Buffer("o", _request(platform, f"tied_{ball}", [ball], "o"))
    m.d.comb += buffer.o.eq(level)
    return m


def _request(
    platform: Platform,
    signal: str,
    balls: Sequence[str],
    direction: Literal["i", "o", "io"],
    *extra: Attrs | Clock,
) -> io.SingleEndedPort:
    name, pins = f"pad_{signal}", Pins(" ".join(balls), dir=direction)
    attrs = Attrs(IO_TYPE="LVCMOS33", PULLMODE="NONE")
    platform.add_resources([Resource(name, 0, pins, attrs, *extra)])
    return platform.request(name, dir="-")
