"""A design, an engine that runs it, and a virtual panel on its pins."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ledscan.target import Pin

from .engines.choice import start_engine
from .panel import VirtualPanel
from .sampling import Sampler, SoutPlayer, Stimulus, Timebase
from .trace import Changes, Chunk

__all__ = ["Bench"]

# While words are shifted, a forecast of SOUT lasts one word: long inputs would be made in vain.
_READ_BACK_CYCLES = 1 << 9


class Bench:
    """Runs a component that has a flat port for each of ``pins``.

    Parameters
    ----------
    engine
        ``"amaranth"`` or ``"cxxrtl"``. By default, the latter if there is a compiler.
    notify
        Told of a compilation, and of falling back on the slow engine.

    Attributes
    ----------
    listeners
        Each is called with every chunk of output changes, after the panel.
    """

    def __init__(
        self,
        design: Any,
        pins: Sequence[Pin],
        clock_hz: float,
        panel: VirtualPanel,
        *,
        engine: str | None = None,
        notify: Callable[[str], object] = lambda message: None,
    ) -> None:
        self.panel = panel
        self.timebase = Timebase(clock_hz)
        self.listeners: list[Callable[[Chunk], object]] = []
        inputs = [pin for pin in pins if pin.direction == "i" and pin.name != "sout"]
        outputs = [pin for pin in pins if pin.direction == "o"]
        self._reads_back = any(pin.name == "sout" for pin in pins)
        self._stimuli = {pin.name: Stimulus(pin, self.timebase) for pin in inputs}
        self._sampler = Sampler(outputs, self.timebase)
        self.engine = start_engine(engine, design, inputs, outputs, notify)
        self._stride = self.engine.chunk_cycles

    @property
    def cycle(self) -> int:
        return self._sampler.cycle

    @property
    def time_ps(self) -> int:
        return int(self.timebase.ps(self.cycle))

    def level(self, pin: str) -> int:
        """An output's level in the last cycle."""
        return self._sampler.levels[pin]

    def drive(self, pins: Mapping[str, Changes]) -> None:
        """Queue changes of inputs."""
        for name, changes in pins.items():
            self._stimuli[name].add(changes)

    def run(self, cycles: int) -> None:
        end = self.cycle + cycles
        while self.cycle < end:
            count = min(end - self.cycle, self._stride)
            start, sout = self.cycle, None
            if self._reads_back:
                forecast = self.panel.chips.sout()
                sout = SoutPlayer(forecast, self.timebase, self.cycle, self._sampler.levels)
            inputs = np.empty((len(self._stimuli), count), np.int64)
            for row, stimulus in zip(inputs, self._stimuli.values(), strict=True):
                row[:] = stimulus.values(self.cycle, count)
            chunk = self._sampler.take(self.engine.run(inputs, sout))
            cut_short = self.cycle - start < count
            self._stride = (
                _READ_BACK_CYCLES if cut_short else min(4 * self._stride, self.engine.chunk_cycles)
            )
            self.panel.feed(chunk)
            for listener in self.listeners:
                listener(chunk)
