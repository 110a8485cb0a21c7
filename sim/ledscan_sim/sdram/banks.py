"""The banks: which rows are open, and the times that opening and closing them must keep."""

from collections.abc import MutableSequence
from dataclasses import dataclass, field

from .cells import Cells
from .clock import NEVER, Clock
from .sheets import Part

__all__ = ["Bank", "Banks"]


@dataclass(slots=True)
class Bank:
    """One bank. Times are edges, and ``closed`` lies ahead while an auto-precharge waits."""

    number: int
    row: int | None = None
    words: MutableSequence[int] = field(default_factory=list)
    known: bool = False  # precharged at least once since power-up
    opened: int = -NEVER
    closed: int = -NEVER
    written: int = -NEVER
    overdue: int = NEVER


class Banks:
    """Carries out ACTIVATE and PRECHARGE, and judges them."""

    def __init__(self, part: Part, clock: Clock, cells: Cells) -> None:
        self._part, self._clock, self._cells = part, clock, cells
        self._rp, self._ras = clock.at_least(part.rp_ns), clock.at_least(part.ras_ns)
        self._rc, self._rrd = clock.at_least(part.rc_ns), clock.at_least(part.rrd_ns)
        self._ras_max = clock.at_most(part.ras_max_ns)
        self.all = [Bank(number) for number in range(part.banks)]

    def activate(self, edge: int, bank: Bank, row: int) -> None:
        if bank.row is not None:
            self._clock.report("bank-open", edge, f"ACTIVATE finds bank {bank.number} open")
        self._check_rested(edge, bank, "ACTIVATE")
        for other in self.all:
            if edge - other.opened < self._rrd and other is not bank:
                what = "ACTIVATE to ACTIVATE of another bank"
                self._clock.too_soon("tRRD", edge, what, other.opened, self._rrd)
        bank.row = bank.number * self._part.rows + row
        bank.words = self._cells.words(bank.row)
        bank.opened, bank.overdue = edge, edge + self._ras_max + 1
        self._cells.restore(bank.row, edge)

    def precharge(self, edge: int, bank: Bank) -> None:
        """Close a bank. On one that is known to be closed, the command does nothing."""
        if edge < bank.closed:
            message = f"PRECHARGE comes while bank {bank.number} waits to precharge itself"
            self._clock.report("auto-precharge", edge, message)
        elif bank.row is not None or not bank.known:
            recovery = self._part.wr_clocks
            if edge - bank.written < recovery:
                what = "the last written word to PRECHARGE"
                self._clock.too_soon("tWR", edge, what, bank.written, recovery)
            self._close(edge, bank)
        bank.known = True

    def auto_precharge(self, edge: int, bank: Bank) -> None:
        """Take no more accesses, and start to precharge at the coming ``edge``."""
        if self._part.delays_auto_precharge:
            edge = max(edge, bank.opened + self._ras)
        self._close(edge, bank)

    def check_idle(self, edge: int, command: str, rule: str) -> None:
        """Judge a command that needs every bank closed and rested."""
        for bank in self.all:
            if bank.row is not None:
                self._clock.report(rule, edge, f"{command} finds bank {bank.number} open")
            else:
                self._check_rested(edge, bank, command)

    def watch(self, edge: int) -> int:
        """Report the banks that are open too long at ``edge``, and say when the next will be."""
        for bank in self.all:
            if edge >= bank.overdue:
                self._report_overdue(bank)
        return min(bank.overdue for bank in self.all)

    def _check_rested(self, edge: int, bank: Bank, command: str) -> None:
        if edge - bank.closed < self._rp:
            self._clock.too_soon("tRP", edge, f"precharge to {command}", bank.closed, self._rp)
        if edge - bank.opened < self._rc:
            self._clock.too_soon("tRC", edge, f"ACTIVATE to {command}", bank.opened, self._rc)

    def _close(self, edge: int, bank: Bank) -> None:
        if edge - bank.opened < self._ras:
            self._clock.too_soon("tRAS", edge, "ACTIVATE to precharge", bank.opened, self._ras)
        if edge >= bank.overdue:
            self._report_overdue(bank)
        bank.row, bank.closed, bank.overdue = None, edge, NEVER

    def _report_overdue(self, bank: Bank) -> None:
        message = f"bank {bank.number} is open for more than {self._part.ras_max_ns / 1000:g} us"
        self._clock.report("tRAS-max", bank.overdue, message)
        bank.overdue = NEVER
