"""Faults to put into a virtual panel."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ledscan.description.layout import Layout

from ..parts.model import Exposure, SoutForecast
from ..trace import Changes, Chunk

__all__ = ["Faults", "make_chips"]

Bools = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Faults:
    """
    Attributes
    ----------
    dead
        Open LEDs, as ``(x, y, color)`` with color 0, 1 or 2, and 0 for a mono LED.
    lengths
        For a chain, the chips that it really has.
    broken
        For a chain, the first chip that its data does not reach. Its far end stays low.
    hot
        Overheated chips, as ``(chain, chip)``.
    """

    dead: Sequence[tuple[int, int, int]] = ()
    lengths: Mapping[int, int] = field(default_factory=dict)
    broken: Mapping[int, int] = field(default_factory=dict)
    hot: Sequence[tuple[int, int]] = ()

    def working(self, layout: Layout, width: int) -> Bools:
        """Which outputs have an LED that works, indexed ``[line, chain, chip, output]``."""
        dead = [3 * (y * width + x) + color for x, y, color in self.dead]
        working = layout.used & ~np.isin(3 * layout.pixel + layout.color, dead)
        return np.moveaxis(working, 2, 0).reshape(layout.lines, layout.chains, layout.chips, -1)


def make_chips(
    model: Callable[..., Any],
    faults: Faults,
    shape: tuple[int, int],
    data: Mapping[str, int],
    open_leds: Callable[[int], Bools],
    on_command: Callable[[Any], object],
) -> Any:
    """The model of ``shape``'s chains of chips, with the faults in it."""

    def make(chains: range, chips: int) -> Any:
        def open_here(time_ps: int) -> Bools:
            found = open_leds(time_ps)[chains, :chips]
            return np.pad(
                found, ((0, 0), (0, chips - found.shape[1]), (0, 0)), constant_values=True
            )

        def hot(time_ps: int) -> Bools:
            # Looked up each time, so that a test can let a chip cool.
            return np.array([[(c, n) in faults.hot for n in range(chips)] for c in chains])

        return model(
            chips=chips,
            chains=len(chains),
            open_leds=open_here,
            on_command=None if chains[0] else on_command,
            **({"hot": hot} if faults.hot else {}),
        )

    if faults.lengths or faults.broken:
        return _UnequalChains(lambda n, chips: make(range(n, n + 1), chips), faults, shape, data)
    return make(range(shape[0]), shape[1])


class _UnequalChains:
    """Chains of unequal length, each a model of its own, that look like one model of ``chips``.

    ``make(chain, chips)`` gives the model of one chain. ``data`` maps each pin that has bits for
    each chain to the bits that one takes.
    """

    def __init__(
        self,
        make: Callable[[int, int], Any],
        faults: Faults,
        shape: tuple[int, int],
        data: Mapping[str, int],
    ) -> None:
        self._shape, self._data, self._broken = shape, data, faults.broken
        lengths = dict.fromkeys(range(shape[0]), shape[1]) | {**faults.lengths, **faults.broken}
        self._reached = lengths
        self.models = [make(chain, max(chips, 1)) for chain, chips in lengths.items()]
        self._levels: dict[tuple[str, int], int] = {}

    def feed(self, chunk: Chunk) -> list[Exposure]:
        return self._merge(
            [model.feed(self._share(chunk, chain)) for chain, model in enumerate(self.models)]
        )

    def finish(self) -> list[Exposure]:
        return self._merge([model.finish() for model in self.models])

    def flags(self) -> dict[str, int]:
        """The open-drain outputs, wired together."""
        each = [model.flags() for model in self.models]
        return {name: min(flags[name] for flags in each) for name in each[0]}

    def sout(self) -> SoutForecast:
        forecasts: list[SoutForecast] = [model.sout() for model in self.models]
        width = next(iter(self._data.values()))
        heard = {width * n: f for n, f in enumerate(forecasts) if n not in self._broken}

        def level_at(time_ps: int) -> int:
            return sum(
                [f.level, *(level for due, level in f.pending if due <= time_ps)][-1] << shift
                for shift, f in heard.items()
            )

        count = min(len(forecast.upcoming) for forecast in forecasts)
        times = sorted({due for forecast in heard.values() for due, _ in forecast.pending})
        return replace(
            forecasts[0],
            level=sum(f.level << shift for shift, f in heard.items()),
            pending=tuple((due, level_at(due)) for due in times),
            upcoming=sum(
                (f.upcoming[:count] << shift for shift, f in heard.items()),
                np.zeros(count, np.int64),
            ),
        )

    def _share(self, chunk: Chunk, chain: int) -> Chunk:
        pins = dict(chunk.pins)
        for pin, width in self._data.items():
            times, values = chunk[pin]
            values = values >> width * chain & (1 << width) - 1
            changed = np.diff(values, prepend=self._levels.get((pin, chain), -1)) != 0
            if len(values):
                self._levels[pin, chain] = int(values[-1])
            pins[pin] = Changes(times[changed], values[changed])
        return Chunk(chunk.end_ps, pins)

    def _merge(self, by_chain: list[list[Exposure]]) -> list[Exposure]:
        merged: dict[tuple[int, int | None], Exposure] = {}
        for chain, exposures in enumerate(by_chain):
            chips = min(self._reached[chain], self._shape[1])
            for exposure in exposures:
                dark = np.zeros((*self._shape, exposure.on.shape[2]), np.int64)
                key = int(exposure.edges_ps[0]), exposure.line
                whole = merged.setdefault(key, replace(exposure, on=dark))
                whole.on[chain, :chips] = exposure.on[0, :chips]
        return sorted(merged.values(), key=lambda exposure: exposure.edges_ps[0])
