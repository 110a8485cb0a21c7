"""Amaranth's own simulator."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from amaranth.hdl import Cat, ClockDomain, Module, Signal
from amaranth.sim import Simulator

from ledscan.target import Pin

from ..sampling import SoutPlayer
from .base import Values

__all__ = ["AmaranthEngine"]


class AmaranthEngine:
    name = "amaranth"
    chunk_cycles = 1 << 12

    def __init__(self, design: Any, inputs: Sequence[Pin], outputs: Sequence[Pin]) -> None:
        self._design = design
        self._inputs = [getattr(design, pin.name) for pin in inputs]
        ports = [getattr(design, pin.name) for pin in outputs]
        ends = list(accumulate(map(len, ports)))
        self._fields = {
            pin.name: (end - len(port), (1 << len(port)) - 1)
            for pin, port, end in zip(outputs, ports, ends, strict=True)
        }
        self._job: tuple[Values, SoutPlayer | None] | None = None
        self._cycles: list[int] = []

        top = Module()
        top.domains.sync = ClockDomain()
        top.submodules.design = design
        # Sampling one signal costs a cycle much less than sampling each.
        self._outputs = Signal(ends[-1])
        top.d.comb += self._outputs.eq(Cat(ports))
        self._sim = Simulator(top)
        # The bench keeps real time; here only the order of events matters.
        self._sim.add_clock(1e-8)
        self._sim.add_testbench(self._testbench)

    def run(self, inputs: Values, sout: SoutPlayer | None) -> Values:
        self._job, self._cycles = (inputs, sout), []
        while self._job is not None:
            self._sim.advance()
        fields = self._fields.values()
        return np.array([[word >> low & mask for word in self._cycles] for low, mask in fields])

    async def _testbench(self, ctx: Any) -> None:
        levels = [None] * len(self._inputs)
        tick = ctx.tick().sample(self._outputs)
        sclk, lat = self._fields["sclk"][0], self._fields["lat"][0]
        while True:
            if self._job is None:
                # Yields to `run` without letting the clock move on.
                await ctx.delay(0)
                continue
            inputs, sout = self._job
            for column in inputs.T.tolist():
                if column != levels:
                    for signal, level in zip(self._inputs, column, strict=True):
                        ctx.set(signal, level)
                    levels = column
                if sout:
                    ctx.set(self._design.sout, sout.sample())
                _, _, word = await tick
                self._cycles.append(word)
                if sout and not sout.watch(word >> sclk & 1, word >> lat & 1):
                    break
            self._job = None
