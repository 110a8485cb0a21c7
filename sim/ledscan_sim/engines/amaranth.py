"""Amaranth's own simulator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth.hdl import ClockDomain, Module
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
        self._outputs = [getattr(design, pin.name) for pin in outputs]
        self._names = [pin.name for pin in outputs]
        self._job: tuple[Values, SoutPlayer | None] | None = None
        self._cycles: list[list[int]] = []

        top = Module()
        top.domains.sync = ClockDomain()
        top.submodules.design = design
        self._sim = Simulator(top)
        # The bench keeps real time; here only the order of events matters.
        self._sim.add_clock(1e-8)
        self._sim.add_testbench(self._testbench)

    def run(self, inputs: Values, sout: SoutPlayer | None) -> Values:
        self._job, self._cycles = (inputs, sout), []
        while self._job is not None:
            self._sim.advance()
        return np.array(self._cycles, np.int64).T

    async def _testbench(self, ctx: Any) -> None:
        levels = [None] * len(self._inputs)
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
                _, _, *values = await ctx.tick().sample(*self._outputs)
                self._cycles.append(values)
                if sout and not sout.watch(
                    *(values[self._names.index(n)] for n in ("sclk", "lat"))
                ):
                    break
            self._job = None
