"""The single-port RAM behind the frame store."""

import re
from typing import Protocol

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

__all__ = ["BlockRam", "RamFactory", "drop_zero_contents"]

_ZERO_CONTENTS = re.compile(
    r"  cell \$meminit_v2 .*\n(?:    .*\n)*?    connect \\DATA \d+'0+\n(?:    .*\n)*?  end\n"
)


def drop_zero_contents(netlist: str) -> str:
    """RTLIL without the contents of the memories that start out all 0.

    Yosys spends time and memory on each word. The caller must see to it that they do start at 0.
    """
    return _ZERO_CONTENTS.sub("", netlist)


class RamFactory(Protocol):
    """Makes a component with the members of :class:`BlockRam`, such as a vendor's RAM."""

    def __call__(self, *, depth: int, width: int) -> wiring.Component: ...


class BlockRam(wiring.Component):
    """A single-port RAM that synthesis infers.

    ``r_data`` is valid in the cycle after one with ``w_en`` low.
    """

    def __init__(self, *, depth: int, width: int) -> None:
        self.depth = depth
        super().__init__(
            {"addr": In(range(depth)), "w_data": In(width), "w_en": In(1), "r_data": Out(width)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.cells = cells = memory.Memory(
            shape=len(self.r_data), depth=self.depth, init=[]
        )
        write, read = cells.write_port(), cells.read_port()
        m.d.comb += [
            write.addr.eq(self.addr),
            write.data.eq(self.w_data),
            write.en.eq(self.w_en),
            read.addr.eq(self.addr),
            # Never reading while writing spares the logic that would define a collision.
            read.en.eq(~self.w_en),
            self.r_data.eq(read.data),
        ]
        return m
