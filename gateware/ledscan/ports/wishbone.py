"""A Wishbone B4 target, and the C header for its registers."""

import enum

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..description.tables import Panel
from ..pixels.curves import ColorPlan
from ..pixels.frames import pixel_layout

__all__ = ["WishboneTarget", "add_memory_map", "bus_signature", "c_header"]


class Register(enum.IntEnum):
    """Word addresses."""

    SIZE = 0
    STATUS = 1
    SWAP = 2
    BRIGHTNESS = 3
    IRQ_ENABLE = 4
    IRQ_PENDING = 5
    FRAMES = 6


_PURPOSES = {
    Register.SIZE: "read: height << 16 | width",
    Register.STATUS: "read: the STATUS_ bits",
    Register.SWAP: "write 1: show the pixels written so far",
    Register.BRIGHTNESS: "0 to 255",
    Register.IRQ_ENABLE: "1: raise irq while IRQ_PENDING is 1",
    Register.IRQ_PENDING: "1 once a new frame or brightness shows; write 1 to clear",
    Register.FRAMES: "read: how often that has happened, modulo 65536",
}
_STATUS_BITS = ("SWAP_PENDING", "CHAIN_FAILED", "ALARM0", "ALARM1")


def _pixel_base(panel: Panel, color: ColorPlan) -> int:
    """Where the pixels start, in words: they take the upper half of the addresses."""
    return 1 << max(ceil_log2(panel.pixels * color.bits // 8), 3)


def bus_signature(panel: Panel, color: ColorPlan, *, byte_select: bool = False) -> wiring.Signature:
    """Seen from the initiator: classic cycles, 32-bit words, word addresses.

    With ``byte_select`` it has ``sel``. It is then amaranth-soc's own signature if that package is
    installed, since its decoder takes no other.
    """
    address_bits = ceil_log2(2 * _pixel_base(panel, color))
    control = {"cyc": Out(1), "stb": Out(1), "we": Out(1)}
    words = {"adr": Out(address_bits), "dat_w": Out(32), "dat_r": In(32)}
    if not byte_select:
        return wiring.Signature(control | words | {"ack": In(1)})
    try:
        from amaranth_soc.wishbone import Signature
    except ImportError:
        # In amaranth-soc's order, so that the Verilog is the same with and without it.
        return wiring.Signature(words | {"sel": Out(4)} | control | {"ack": In(1)})
    return Signature(addr_width=address_bits, data_width=32, granularity=8)


def add_memory_map(bus: wiring.PureInterface, owner: wiring.Component) -> None:
    """If ``bus`` is amaranth-soc's, say that all its addresses are ``owner``'s."""
    if not hasattr(bus.signature, "granularity"):
        return
    from amaranth_soc.memory import MemoryMap

    byte_bits = len(bus.adr) + 2
    memory_map = MemoryMap(addr_width=byte_bits, data_width=8)
    memory_map.add_resource(owner, name=("ledscan",), size=1 << byte_bits)
    bus.memory_map = memory_map


class WishboneTarget(wiring.Component):
    """A write to a pixel or to SWAP is acknowledged only when no swap is pending.

    A cycle that the initiator gives up is not acknowledged, and writes nothing. With
    ``byte_select``, a write changes only the bytes that ``sel`` names, and ``pixels`` is masked.
    """

    def __init__(self, panel: Panel, color: ColorPlan, *, byte_select: bool = False) -> None:
        self._panel, self._color, self._byte_select = panel, color, byte_select
        pixel = pixel_layout(color.layout, panel.pixels, masked=byte_select)
        super().__init__(
            {
                "bus": In(bus_signature(panel, color, byte_select=byte_select)),
                "irq": Out(1),
                "pixels": Out(stream.Signature(pixel)),
                "swap": Out(stream.Signature(0)),
                "brightness": Out(8, init=color.brightness or 0),
                "status": In(len(_STATUS_BITS)),
                "shown": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        bus, pixels, panel = self.bus, self.pixels, self._panel
        enable, pending, frames = Signal(), Signal(), Signal(16)
        readable = {
            Register.SIZE: Const(panel.height << 16 | panel.width),
            Register.STATUS: Cat(self.status[0] | self.swap.valid, self.status[1:]),
            Register.BRIGHTNESS: self.brightness,
            Register.IRQ_ENABLE: enable,
            Register.IRQ_PENDING: pending,
            Register.FRAMES: frames,
        }
        m.d.sync += bus.dat_r.eq(0)
        with m.Switch(bus.adr):
            for register, value in readable.items():
                with m.Case(register.value):
                    m.d.sync += bus.dat_r.eq(value)

        with m.If(pixels.ready):
            m.d.sync += pixels.valid.eq(0)
        with m.If(self.swap.ready):
            m.d.sync += self.swap.valid.eq(0)
        # Writes are posted, so the next must wait until the last is done with.
        posted = bus.we & (bus.adr[-1] | (bus.adr == Register.SWAP))
        full = pixels.valid | self.swap.valid | self.status[0]
        asked, accepted = bus.cyc & bus.stb, Signal()
        m.d.sync += accepted.eq(asked & ~accepted & ~(posted & full))
        m.d.comb += bus.ack.eq(asked & accepted)
        with m.If(bus.ack & bus.we & bus.adr[-1]):
            self._write_pixel(m)
        # All that can be written of a register lies in its lowest byte.
        with m.If(bus.ack & bus.we & (bus.sel[0] if self._byte_select else 1)):
            with m.Switch(bus.adr):
                with m.Case(Register.SWAP.value):
                    m.d.sync += self.swap.valid.eq(bus.dat_w[0])
                with m.Case(Register.BRIGHTNESS.value):
                    m.d.sync += self.brightness.eq(bus.dat_w)
                with m.Case(Register.IRQ_ENABLE.value):
                    m.d.sync += enable.eq(bus.dat_w)
                with m.Case(Register.IRQ_PENDING.value):
                    m.d.sync += pending.eq(pending & ~bus.dat_w[0])
        with m.If(self.shown):
            m.d.sync += [pending.eq(1), frames.eq(frames + 1)]
        m.d.sync += self.irq.eq(enable & pending)
        return m

    def _write_pixel(self, m: Module) -> None:
        bus, pixels = self.bus, self.pixels
        color = Cat(pixels.p.color[name] for name in "bgr")
        wide = self._color.bits > 8
        index = bus.adr[wide:-1]
        inside = index < self._panel.pixels
        m.d.sync += [pixels.p.index.eq(index), pixels.valid.eq(inside & (bus.adr[0] | (not wide)))]
        with m.If(bus.adr[0] & wide):
            m.d.sync += color[32:].eq(bus.dat_w)
        with m.Else():
            m.d.sync += color[:32].eq(bus.dat_w)
        if self._byte_select:
            # Each of a wide pixel's two words is then a write of its own, which keeps the other.
            red, green, blue = (pixels.p.keep.word_select(n, 1 + wide) for n in range(3))
            selected = Mux(bus.adr[0] & wide, bus.sel << 4, bus.sel)
            m.d.sync += Cat(blue, green, red).eq(~selected)
            m.d.sync += pixels.valid.eq(inside)


def c_header(panel: Panel, color: ColorPlan, name: str) -> str:
    """The registers as byte offsets, under names that start with ``name`` in capitals."""
    prefix = name.upper()
    wide = color.bits > 8
    form = "green << 16 | blue, then red" if wide else "red << 16 | green << 8 | blue"
    macros = [("WIDTH", f"{panel.width}u", ""), ("HEIGHT", f"{panel.height}u", "")]
    macros += [(r.name, f"0x{4 * r:02X}u", _PURPOSES[r]) for r in Register]
    macros += [(f"STATUS_{bit}", f"0x{1 << n:02X}u", "") for n, bit in enumerate(_STATUS_BITS)]
    base = 4 * _pixel_base(panel, color)
    pixel = f"(0x{base:X}u + {8 if wide else 4}u * ((y) * {prefix}_WIDTH + (x)))"
    macros.append(("PIXEL(x, y)", pixel, f"write: {form}"))
    lines = [f"/* The byte offsets of {name}'s 32-bit registers. Made by ledscan. */"]
    lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H", ""]
    for macro, value, note in macros:
        comment = f" /* {note} */" if note else ""
        lines.append(f"#define {prefix}_{macro} {value}{comment}")
    return "\n".join([*lines, "", "#endif", ""])
