"""What the recognizers of all HUB75 chips share: the chains, their colors, and raw registers."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...trace import Ints
from .commands import Bus, see_bus
from .finding import Finding
from .rows import ROW_ROLES, Rows, find_rows, see_rows
from .scan import Scan
from .wires import Wire, Wires, find_data

__all__ = ["MODULE_ROLES", "WORD_BITS", "Module"]

MODULE_ROLES = ROW_ROLES | {"dclk": "clock", "le": "latch", "gclk": "gray", "sdi": "data"}
MODULE_ROLES |= {"sdo": "other"}
WORD_BITS = 16

_COLORS = 3
_READ_LATCHES = 2048
_READ_WRITES = 1024


class Module:
    """The wires of a HUB75 connector, once the clock, the latch and the scan are known."""

    def __init__(self, wires: Wires, bus: Bus, scan: Scan | None) -> None:
        self.bus, self.chips = bus, bus.word_clocks // WORD_BITS
        taken = [bus.clock, bus.latch, scan.clock if scan else None]
        self.rows: Rows = find_rows(wires, scan, taken, hub75=True)
        clocks = self.chips * WORD_BITS
        self.data: list[Wire] = find_data(wires, bus.clock, taken + self.rows.taken, clocks)
        self._on_chips = False

    def written(self, commands: NDArray[np.bool_]) -> Ints:
        """The words of the last of these commands, as ``[command, chain, chip]``."""
        places = self.bus.where(commands, self.chips * WORD_BITS)[-_READ_WRITES:]
        return self.bus.words(self.data, places, self.chips, WORD_BITS)

    def gray_range(self) -> tuple[int, int]:
        """The lowest bit that any gray value has set, and one more than the highest."""
        places = self.bus.where(self.bus.lengths == self.bus.data, self.chips * WORD_BITS)
        spread = places[:: len(places) // _READ_LATCHES | 1]
        words = self.bus.words(self.data, spread, self.chips, WORD_BITS)
        used = int(np.bitwise_or.reduce(words, axis=None))
        return max((used & -used).bit_length() - 1, 0), used.bit_length()

    def see_gray(self, finding: Finding, bits: int, why: str, *, seen: bool = False) -> None:
        """Gray has ``bits`` bits at the bottom of the word, unless the data goes higher."""
        low, top = self.gray_range()
        shift = max(top - bits, 0) if seen else min(max(top - bits, 0), low)
        if top > bits:
            why = why if seen else f"the gray values use bits {top - 1} to {low}"
            finding.assume("chip.gray_shift", shift, f"the gray values reach bit {top - 1}")
        (finding.see if seen else finding.assume)("chip.gray_bits", max(bits, top - shift), why)
        if top < bits:
            finding.wishes.append("A capture of a white picture would show the top bit of gray.")

    def see_panel(self, finding: Finding, lines: int, most_mhz: float = 1000) -> None:
        """The chains and the rows. It may sort the chains, and ``finding.registers`` with them."""
        chains, chips = len(self.data), self.chips
        see_bus(finding, self.bus, chains, WORD_BITS)
        finding.see_clock("timing.max_sclk_mhz", self.bus.clock, most_mhz)
        see_rows(finding, self.rows, lines)
        words = np.array(list(finding.registers.values())).reshape(-1, chains, chips)
        if chains % _COLORS == 0:
            finding.assume_size(WORD_BITS * chips, lines * chains // _COLORS)
            if not self.data[0].role:
                self._sort_colors(finding, words)
        elif chips % _COLORS == 0 and np.ptp(words, axis=2).any():
            self._on_chips = True
            finding.assume_size(WORD_BITS * chips // _COLORS, lines * chains)
            why = "the chips of a chain get different registers; the farthest is taken for red"
            finding.assume("wiring.colors_on", "chips", why)
        else:
            finding.assume_size(WORD_BITS * chips, lines * chains)
            finding.assume("panel.leds", "mono", "too few data lines for one of each color")
            finding.wishes.append(
                "A color module has six data lines. Probes on R1, G1, B1, R2, G2 and B2 would give "
                "each color's registers. Without them, remove leds, set chains = 6 and height = "
                f"{2 * lines}; all colors then get the current of the one that was captured."
            )
        finding.pins |= {"dclk": self.bus.clock, "le": self.bus.latch}
        finding.name_bits("sdi", self.data)

    def _sort_colors(self, finding: Finding, words: Ints) -> None:
        """Put chains that get the same registers on the same color."""
        alike = defaultdict(list)
        for chain in range(len(self.data)):
            alike[words[:, chain].tobytes()].append(chain)
        if (words[:, _COLORS:] != words[:, :-_COLORS]).any():
            order = np.concat(list(alike.values())).reshape(_COLORS, -1).T.ravel()
            self.data = [self.data[chain] for chain in order]
            finding.registers = {name: each[order] for name, each in finding.registers.items()}
        caution = "The capture does not say which data line is which, so their order is assumed."
        if len(alike) > 1:
            caution += (
                " The colors get different registers, and a wrong order gives one color another's "
                "current. Name the lines with --pins r1=...,g1=...,b1=... and so on."
            )
        finding.cautions.append(caution)

    def by_color(
        self, finding: Finding, name: str, current: Callable[[int], int] = int
    ) -> list[int]:
        """A register's word for each color. Of several, it is that with the least ``current``."""
        return self.colors_of(finding, f"Register {name}", finding.registers[name], current)

    def colors_of(
        self, finding: Finding, what: str, words: Ints, current: Callable[[int], int] = int
    ) -> list[int]:
        """The same for any words ``[chain, chip]``. ``what`` names them in a caution."""
        groups: Sequence[Ints] = [words] * _COLORS
        if self._on_chips:
            groups = [words[:, ::-1][:, color::_COLORS] for color in range(_COLORS)]
        elif len(words) % _COLORS == 0:
            groups = [words[color::_COLORS] for color in range(_COLORS)]
        if any(np.ptp(group) for group in groups):
            seen = ", ".join(f"{word:04X}" for word in np.unique(words)[:12])
            finding.cautions.append(
                f"{what} differs between chips of one color ({seen}), which a description "
                "cannot say. Each color gets its lowest."
            )
        return [min(group.ravel().tolist(), key=current) for group in groups]

    def read_registers(self, finding: Finding, commands: Mapping[str, NDArray[np.bool_]]) -> None:
        """Keep the last write of each register, given which commands write it."""
        for name, writes in commands.items():
            if len(words := self.written(writes)):
                finding.registers[name] = words[-1]
                if (words != words[-1]).any():
                    finding.cautions.append(f"Register {name} changes; its last value is taken.")
        if missing := [name for name in commands if name not in finding.registers]:
            finding.wishes.append(
                f"No write of register {', '.join(missing)} was seen, so the defaults are sent, "
                "whose current may differ. A capture that starts at power-up would have any write."
            )
