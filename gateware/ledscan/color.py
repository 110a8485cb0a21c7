"""From a pixel's value to a grayscale value."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .description import Description

__all__ = ["ColorPipeline", "ColorPlan", "plan_color"]


@dataclass(frozen=True, eq=False)
class ColorPlan:
    """``curve[value]`` is the grayscale value for a pixel value."""

    gs_bits: int
    curve: NDArray[np.int64]

    latency = 1

    @property
    def layout(self) -> data.StructLayout:
        """A pixel's color, as it is stored."""
        return data.StructLayout({"r": 8, "g": 8, "b": 8})

    @property
    def memories(self) -> list[tuple[int, int]]:
        return [(len(self.curve), self.gs_bits)]


def plan_color(description: "Description") -> ColorPlan:
    bits = description.family.gs_bits
    light = np.linspace(0, 1, 256) ** float(description.color.gamma[0])
    return ColorPlan(bits, np.rint(light * ((1 << bits) - 1)).astype(np.int64))


class ColorPipeline(wiring.Component):
    """Gives the grayscale value of ``value``, ``latency`` cycles later."""

    def __init__(self, plan: ColorPlan) -> None:
        self._plan = plan
        super().__init__({"value": In(8), "grayscale": Out(plan.gs_bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        curve = self._plan.curve.tolist()
        m.submodules.curve = rom = memory.Memory(
            shape=self._plan.gs_bits, depth=len(curve), init=curve
        )
        port = rom.read_port()
        m.d.comb += [port.addr.eq(self.value), self.grayscale.eq(port.data)]
        return m
