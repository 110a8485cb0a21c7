"""Tells the row driver from how the remaining wires move between one lit line and the next.

An address or a one-hot pin keeps a level for a whole line. A *strobe* has the same level in every
line and one pulse in every gap: an enable, or the clock or latch of a shift register.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from ...trace import Ints
from .finding import Finding, Setting
from .scan import Scan, short_ns
from .wires import Wire, Wires, levels, share, usual

__all__ = ["ROW_ROLES", "Rows", "find_rows", "see_rows"]

ROW_ROLES = dict.fromkeys(["row", "row_en", "row_clk", "row_data", "row_latch", "row_reset"], "row")

_MOST = 0.75
_ADDRESS_BITS = 6
_GROUP_ROWS = 8
_LEVELS = ("low", "high")


@dataclass
class Rows:
    """
    Attributes
    ----------
    driver
        Empty if none was recognized.
    lines
        How many the pins went through, or 0. It is ``whole`` if they then started over.
    strobes
        All strobes, also those that the driver does not explain. None of them carries data.
    """

    driver: str = ""
    lines: int = 0
    whole: bool = False
    pins: dict[str, Wire] = field(default_factory=dict)
    settings: list[Setting] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    strobes: list[Wire] = field(default_factory=list)

    @property
    def taken(self) -> list[Wire]:
        return [*self.pins.values(), *self.strobes]


def find_rows(wires: Wires, scan: Scan | None, taken: Collection[Wire | None], hub75: bool) -> Rows:
    """On a ``hub75`` connector, a shift register is more likely a module's than a 74HC595."""
    if not scan or len(scan.starts) < 2 or "row" in wires.absent:
        return Rows()
    pool = [wire for wire in wires.named("row", "") if wire not in taken and len(wire.edges)]
    search = _Search(pool, scan, hub75)
    # With two lines, a register's data looks like an address. Its clock gives it away.
    rows = search.grouped() or (search.walking() if search.inner else None)
    rows = rows or search.parallel() or search.walking() or search.with_enable(Rows())
    rows.strobes = search.strobes
    return rows


class _Search:
    def __init__(self, pool: Sequence[Wire], scan: Scan, hub75: bool) -> None:
        self._pool, self._scan, self._hub75 = pool, scan, hub75
        self._middles = scan.middles
        self.strobes = [wire for wire in pool if self._is_strobe(wire)]
        # The widest first. A watchdog's trigger may be as wide as the enable, and is high when lit.
        self.strobes.sort(key=lambda wire: (-self._width(wire), self._lit(wire)))
        self._held = [wire for wire in pool if self._is_held(wire)]
        widest = self._width(self.strobes[0]) if self.strobes else 0
        self.inner = [
            w for w in self.strobes if not self._lit(w) and self._width(w) < 0.95 * widest
        ]

    def _lit(self, wire: Wire) -> int:
        return usual(wire.at(self._middles))

    def _width(self, wire: Wire) -> float:
        return wire.width_ps(1 - self._lit(wire))

    def _per_gap(self, wire: Wire) -> Ints:
        return np.diff(wire.edges.searchsorted(self._middles))

    def _rests(self, wire: Wire) -> bool:
        starts, ends = self._scan.starts, self._scan.ends
        margin = (ends - starts) // 64 + 1
        inside = wire.edges.searchsorted(ends - margin) - wire.edges.searchsorted(starts + margin)
        return share(inside <= 0) >= 0.9

    def _is_strobe(self, wire: Wire) -> bool:
        steady = share(wire.at(self._middles) == self._lit(wire)) >= 0.95
        return steady and share(self._per_gap(wire) == 2) >= _MOST and self._rests(wire)

    def _is_held(self, wire: Wire) -> bool:
        changes = np.count_nonzero(np.diff(wire.at(self._middles)))
        return bool(0 < self._per_gap(wire).sum() <= 1.2 * changes) and self._rests(wire)

    def with_enable(self, rows: Rows, strobes: Sequence[Wire] | None = None) -> Rows:
        strobes = self.strobes if strobes is None else strobes
        if not strobes:
            return rows
        enable = min(strobes, key=lambda wire: (wire.pin != "row_en", self._lit(wire)))
        lit, rows.pins["row_en"] = self._lit(enable), enable
        starts, ends = enable.pulses(1 - lit)
        named, why = enable.pin == "row_en", f"{enable.label} pulses between all lines"
        rows.settings += [
            Setting("rows.enable", True, named, why + ("" if named else ", as an enable does")),
            Setting("rows.enable_active", _LEVELS[lit], True, "its level while a line is lit"),
            Setting("rows.off_ns", short_ns(ends - starts), True, "the length of its pulses"),
        ]
        return rows

    def parallel(self) -> Rows | None:
        named = [wire for wire in self._held if wire.pin == "row"]
        if named and (odd := [wire for wire in self._held if not wire.role]):
            # Wires with odd names count if the address then counts up, with the others in place.
            rows = self._parallel(odd + named)
            if (
                rows
                and not rows.cautions
                and all(rows.pins.get(f"row{w.place}") is w for w in named)
            ):
                return rows
        return self._parallel(named or self._held)

    def _parallel(self, held: list[Wire]) -> Rows | None:
        states = levels(held, self._middles)
        moves = np.abs(np.diff(states)).sum(axis=0) > 0
        if share(moves) < _MOST:
            return None
        states = states[:, np.concat([[True], moves])]
        return self._one_hot(held, states) or self._binary(held, states)

    def _one_hot(self, held: list[Wire], states: Ints) -> Rows | None:
        # Of two rows, each is on for the shorter time, since both are off in the gap.
        likely = int(held[0].width_ps(1) <= held[0].width_ps(0))
        for active in (likely, 1 - likely):
            on = states == active
            if len(held) < 2 or share(on.sum(axis=0) == 1) < 0.95:
                continue
            if not held[0].role:
                held = [held[n] for n in on.argmax(axis=1).argsort()]
            rows = Rows("one-hot", len(held), states.shape[1] > len(held), _numbered(held))
            rows.settings.append(Setting("rows.active", _LEVELS[active], True, "the lit row's pin"))
            pulses = [wire.pulses(active) for wire in held]
            starts, ends = (np.sort(np.concat(times)) for times in zip(*pulses, strict=True))
            if len(starts) > 1:
                off_ns = short_ns(starts[1:] - ends[:-1])
                rows.settings.append(Setting("rows.off_ns", off_ns, True, "all rows are off"))
            return rows
        return None

    def _binary(self, held: list[Wire], states: Ints) -> Rows | None:
        if len(held) > _ADDRESS_BITS:
            return None

        def numbers(order: Sequence[int]) -> Ints:
            return np.asarray((1 << np.arange(len(order))) @ states[list(order), :512])

        def counts_up(order: Sequence[int]) -> float:
            lines = numbers(order)
            return share((np.diff(lines) == 1) | (lines[1:] == 0))

        named = held[0].pin == "row"
        as_given = tuple(range(len(held)))
        order = as_given if named else max(permutations(as_given), key=counts_up)
        lines = numbers(order)
        whole = len(np.unique(lines)) < len(lines)
        rows = Rows("binary", int(lines.max()) + 1, whole, _numbered([held[n] for n in order]))
        if counts_up(order) < 0.9:
            shown = ", ".join(map(str, lines[: rows.lines]))
            rows.cautions.append(
                f"The row address does not count up: it goes {shown}. Unless two probes are "
                "swapped, set [wiring] lines."
            )
        return self.with_enable(rows)

    def walking(self) -> Rows | None:
        """A shift register along which one active bit walks."""
        pulsed = self.inner or [wire for wire in self.strobes if not self._lit(wire)]
        if not pulsed:
            return None
        middles = self._middles[:-1]
        pulsed.sort(key=lambda w: np.median(w.rises.take(w.count(middles), mode="clip") - middles))
        clock, *later = pulsed
        outer = [wire for wire in self.strobes if wire not in pulsed]
        for data in self._pool:
            bits = data.at(clock.rises)
            active = data.first ^ 1 if 0.4 < share(bits == 1) < 0.6 else 1 - usual(bits)
            marks = np.flatnonzero(bits == active)
            if data in self.strobes or not 0 < len(data.edges) <= 2 * len(marks) + 2:
                continue
            lines = usual(np.diff(marks))
            if not len(marks) or (len(marks) > 1 and lines < 2):
                continue
            kept = data in self._held and not self._hub75
            if active and not (later or kept or clock.pin == "row_clk"):
                pins = {"row0": clock, "row2": data} | ({"row1": outer[0]} if outer else {})
                return Rows("sm5368", lines, bool(lines), pins)
            rows = Rows("shift", lines, bool(lines), {"row_clk": clock, "row_data": data})
            if later:
                rows.pins["row_latch"] = later[0]
            rows.settings += [
                Setting("rows.active", _LEVELS[active], True, "the level of the bit that walks"),
                Setting("rows.latch", True, bool(later), "a pulse follows the register's clock")
                if later
                else Setting("rows.latch", False, False, "no probe shows a latch pulse"),
            ]
            if not outer:
                rows.settings.append(Setting("rows.enable", True, False, "no probe shows it"))
            return self.with_enable(rows, outer)
        return None

    def grouped(self) -> Rows | None:
        """A register that takes all eight bits for each line, with an address for its group."""
        for clock in self._pool:
            if share(self._per_gap(clock) == 2 * _GROUP_ROWS) < _MOST or not self._rests(clock):
                continue
            ends = clock.count(self._middles)
            times = clock.rises[np.maximum(ends[:, None] - np.arange(_GROUP_ROWS) - 1, 0)]
            ones = {wire: wire.at(times).sum(axis=1) for wire in self.strobes}
            data = next((wire for wire in ones if usual(ones[wire]) == 1), None)
            if not data:
                continue
            groups = sorted(self._held, key=lambda wire: (wire.place, -len(wire.edges)))[:2]
            states = np.vstack([data.at(times).argmax(axis=1), levels(groups, self._middles)])
            lines = np.unique(states, axis=1).shape[1]
            pins = {"row0": clock, "row1": data}
            if gate := next((wire for wire in ones if usual(ones[wire]) == _GROUP_ROWS), None):
                pins["row2"] = gate
            pins |= {f"row{place}": wire for place, wire in enumerate(groups, 3)}
            return Rows("sm5266", lines, lines < len(ends), pins)
        return None


def _numbered(wires: Sequence[Wire]) -> dict[str, Wire]:
    return {f"row{place}": wire for place, wire in enumerate(wires)}


def see_rows(finding: Finding, rows: Rows, lines: int) -> None:
    """The ``[rows]`` keys, for a panel that is known to have this many lines."""
    finding.pins |= rows.pins
    finding.cautions += rows.cautions
    if rows.driver:
        finding.see("rows.driver", rows.driver, "from how the row pins move between the lines")
    elif lines > 1:
        finding.assume("rows.driver", "binary", "the commonest kind; no row pins were recognized")
        finding.wishes.append("Probes on all row pins, over two sweeps, would give the row driver.")
    finding.settings += rows.settings
    if rows.whole and rows.lines != lines:
        finding.wishes.append(
            f"The row pins start over after {rows.lines} lines, and not after {lines}. A row pin "
            "may have had no probe."
        )
    if rows.driver in ("binary", "shift") and "row_en" not in rows.pins:
        finding.wishes.append(
            "No row enable was found. If your board has one, a probe on it would give its level "
            "and the time for which the rows must be off."
        )
