"""The chip at its pins: commands, bursts and the data bus, one rising clock edge at a time.

With a CAS latency of 2 and bursts of one word, the quickest turn from reading to writing is::

    edge      0      1      2      3      4
    command   READ   NOP    NOP    NOP    WRITE
    DQ        -      -      chip   -      controller
"""

from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from ..parts.violations import ViolationLog
from ..trace import Ints
from .banks import Banks
from .cells import Cells
from .clock import NEVER, Clock
from .mode import Mode, decode_mode
from .sheets import Part

__all__ = ["FLOATING", "Sdram"]

# What `Sdram.feed` gives for an edge at which the chip does not drive DQ.
FLOATING = -1

# RAS#, CAS# and WE#, read as a binary number.
_MODE, _REFRESH, _PRECHARGE, _ACTIVATE, _WRITE, _READ, _STOP, _NOP = range(8)
_A10 = 1 << 10


class Sdram:
    """An SDRAM with CS and DQM tied low and CKE high. Power is stable from its first edge on.

    A command that breaks a rule is reported and then, where it can be, carried out.

    Attributes
    ----------
    log
        The broken rules.
    cycle
        How many edges have passed.
    mode
        The mode register.
    """

    def __init__(
        self, part: Part, clock_hz: float, log: ViolationLog | None = None, seed: int = 0
    ) -> None:
        if not (isfinite(clock_hz) and clock_hz > 0):
            raise ValueError(f"clock_hz is {clock_hz}; give a frequency above 0")
        self.part, self.cycle, self.mode = part, 0, Mode()
        self.log = ViolationLog() if log is None else log
        self._clock = clock = Clock(clock_hz, self.log)
        self._cells = Cells(part, clock, seed)
        self._banks = Banks(part, clock, self._cells)
        self._rcd, self._rfc = clock.at_least(part.rcd_ns), clock.at_least(part.rfc_ns)
        self._gap = NEVER if part.refresh_gap_ns is None else clock.at_most(part.refresh_gap_ns)
        self._refreshes_owed, self._mode_owed = part.init_refreshes, True
        # No command may come before `_free`; `_wait` has the rule, its words and where it began.
        self._free = clock.at_least(part.pause_ns)
        self._wait = ("power-up", "power-up to a command", 0)
        # No deadline passes before `_alarm`.
        self._alarm = self._refresh_due = NEVER
        # The burst: its bank, first column, the words done and left, and its kind.
        self._bank, self._first, self._beat, self._left = self._banks.all[0], 0, 0, 0
        self._writing = self._closing = False
        # The words that the chip drives, by edge, and the last such edge.
        self._out: dict[int, int] = {}
        self._last_out = -NEVER

    def step(
        self, ras_n: int, cas_n: int, we_n: int, ba: int, a: int, dq: int, dq_oe: int
    ) -> int | None:
        """Take one rising edge, and give the word that the chip has on DQ at it, if any.

        ``dq`` is the controller's word, and ``dq_oe`` says whether the controller drives it.
        """
        edge = self.cycle
        command = bool(ras_n) << 2 | bool(cas_n) << 1 | bool(we_n)
        word = int(dq) & (1 << self.part.width) - 1
        self._edge(edge, command, int(ba), int(a), word, bool(dq_oe))
        self._out.pop(edge - 2, None)
        return self._out.get(edge)

    def feed(
        self,
        ras_n: ArrayLike,
        cas_n: ArrayLike,
        we_n: ArrayLike,
        ba: ArrayLike,
        a: ArrayLike,
        dq: ArrayLike,
        dq_oe: ArrayLike,
    ) -> Ints:
        """Take many edges, just as `step` would, and give `FLOATING` where it gives ``None``.

        Each pin is an array with an entry for each edge, or one number for all of them.
        """
        given = (ras_n, cas_n, we_n, ba, a, dq, dq_oe)
        ras, cas, we, bank, address, data, enable = np.broadcast_arrays(*map(np.atleast_1d, given))
        if ras.ndim != 1:
            raise ValueError(f"the pins have the shape {ras.shape}; give one entry for each edge")
        start, end = self.cycle, self.cycle + len(ras)
        commands = np.uint8(4) * (ras != 0) + np.uint8(2) * (cas != 0) + (we != 0)
        busy = np.flatnonzero((commands != _NOP) | (enable != 0))
        columns = (
            busy + start,
            commands[busy],
            bank[busy].astype(np.int64),
            address[busy].astype(np.int64),
            data[busy].astype(np.int64) & (1 << self.part.width) - 1,
            enable[busy] != 0,
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for edge, command, number, place, word, driven in rows:
            if self._left:
                self._coast(edge)
            self._edge(edge, command, number, place, word, driven)
        self._coast(end)
        if end > self._alarm:
            self._watch(end - 1)
        self.cycle = end
        return self._take_output(start, end)

    def _coast(self, end: int) -> None:
        """Run the burst on through edges of NOP, up to ``end``."""
        while self._left and self.cycle < end:
            self._edge(self.cycle, _NOP, 0, 0, 0, False)

    def _take_output(self, start: int, end: int) -> Ints:
        out = self._out
        edges, words = np.fromiter(out, np.int64), np.fromiter(out.values(), np.int64)
        inside = (edges >= start) & (edges < end)
        shown = np.full(end - start, FLOATING, np.int64)
        shown[edges[inside] - start] = words[inside]
        self._out = {edge: out[edge] for edge in range(end - 1, self._last_out + 1) if edge in out}
        return shown

    def _edge(self, edge: int, command: int, ba: int, a: int, dq: int, driven: bool) -> None:
        self.cycle = edge + 1
        if edge >= self._alarm:
            self._watch(edge)
        if command != _NOP:
            if edge < self._free:
                rule, what, since = self._wait
                self._clock.too_soon(rule, edge, what, since, self._free - since)
            if self._left and self._closing and command != _ACTIVATE:
                message = "a command interrupts a burst with auto-precharge"
                self._clock.report("auto-precharge", edge, message)
            if command in (_READ, _WRITE):
                self._access(edge, command == _WRITE, ba, a)
            elif command == _ACTIVATE:
                self._activate(edge, ba, a)
            elif command == _PRECHARGE:
                self._precharge(edge, ba, a)
            elif command == _REFRESH:
                self._refresh(edge)
            elif command == _MODE:
                self._set_mode(edge, ba, a)
            else:
                self._stop(edge)
        if driven and edge <= self._last_out + 1:
            self._check_bus(edge, command)
        if self._left:
            column = self.mode.column(self._first, self._beat) if self._beat else self._first
            self._beat += 1
            self._left -= 1
            if self._writing:
                self._bank.words[column] = dq if driven else self._undriven(edge)
                self._bank.written = edge
            else:
                self._last_out = edge + self.mode.latency
                self._out[self._last_out] = self._bank.words[column]

    def _watch(self, edge: int) -> None:
        """Report each deadline that has passed by ``edge``, with the time at which it did."""
        if edge >= self._refresh_due:
            message = f"no AUTO REFRESH comes within {self._gap} clocks of the one before"
            self._clock.report("refresh-gap", self._refresh_due, message)
            self._refresh_due = NEVER
        self._alarm = min(self._refresh_due, self._banks.watch(edge), self._cells.fade(edge))

    def _check_bus(self, edge: int, command: int) -> None:
        if edge in self._out:
            self._clock.report("contention", edge, "the controller and the chip both drive DQ")
        elif command == _WRITE or edge - 1 in self._out or edge + 1 in self._out:
            message = "no free clock lies between a read's data and the controller's"
            self._clock.report("turnaround", edge, message)

    def _undriven(self, edge: int) -> int:
        self._clock.report("write-undriven", edge, "a word is written while nothing drives DQ")
        return self._cells.noise()

    def _within(self, edge: int, what: str, value: int, count: int) -> int:
        """The bank, row or column that the chip sees, since it lacks the higher pins."""
        if not 0 <= value < count:
            self._clock.report("address", edge, f"{what} {value} is beyond the last, {count - 1}")
        return value % count

    def _access(self, edge: int, writing: bool, ba: int, a: int) -> None:
        part, mode, column = self.part, self.mode, a & ~_A10
        if not (0 <= ba < part.banks and 0 <= column < part.columns):
            ba = self._within(edge, "bank", ba, part.banks)
            column = self._within(edge, "column", column, part.columns)
        bank = self._banks.all[ba]
        if bank.row is None:
            self._clock.report("bank-closed", edge, f"READ or WRITE finds bank {ba} closed")
            self._left = 0
            return
        if edge - bank.opened < self._rcd:
            self._clock.too_soon("tRCD", edge, "ACTIVATE to READ or WRITE", bank.opened, self._rcd)
        if writing and bank.row not in self._cells.restored:
            self._cells.restored[bank.row] = edge
            self._watch(edge)
        self._bank, self._first, self._beat = bank, column, 0
        self._writing, self._closing = writing, False
        if writing and mode.single_writes:
            self._left = 1
        else:
            self._left = NEVER if mode.full_page else mode.burst
        if a & _A10 and mode.full_page:
            self._clock.report("auto-precharge", edge, "a full-page burst asks for auto-precharge")
        elif a & _A10:
            self._closing = True
            last = edge + self._left - 1
            self._banks.auto_precharge(last + (part.wr_clocks if writing else 1), bank)

    def _activate(self, edge: int, ba: int, a: int) -> None:
        if self._mode_owed:
            self._clock.report("init-order", edge, "ACTIVATE comes before the mode is set")
        elif self._refreshes_owed:
            message = f"ACTIVATE comes before {self.part.init_refreshes} AUTO REFRESH commands"
            self._clock.report("init-order", edge, message)
        bank = self._banks.all[self._within(edge, "bank", ba, self.part.banks)]
        self._banks.activate(edge, bank, self._within(edge, "row", a, self.part.rows))
        self._alarm = min(self._alarm, bank.overdue)

    def _precharge(self, edge: int, ba: int, a: int) -> None:
        banks = self._banks.all
        if not a & _A10:
            banks = [banks[self._within(edge, "bank", ba, self.part.banks)]]
        for bank in banks:
            self._banks.precharge(edge, bank)
            if bank is self._bank:
                self._left = 0

    def _check_idle(self, edge: int, command: str, rule: str) -> None:
        if not all(bank.known for bank in self._banks.all):
            message = f"{command} comes before every bank has been precharged"
            self._clock.report("init-order", edge, message)
        self._banks.check_idle(edge, command, rule)

    def _refresh(self, edge: int) -> None:
        self._check_idle(edge, "AUTO REFRESH", "refresh-open")
        self._cells.refresh(edge)
        self._refreshes_owed = max(0, self._refreshes_owed - 1)
        self._free, self._wait = edge + self._rfc, ("tRFC", "AUTO REFRESH to a command", edge)
        self._refresh_due = edge + self._gap + 1
        self._alarm = min(self._alarm, self._refresh_due)

    def _set_mode(self, edge: int, ba: int, a: int) -> None:
        part = self.part
        self._check_idle(edge, "MODE REGISTER SET", "mode-open")
        self._free = edge + part.mrd_clocks
        self._wait = ("tMRD", "MODE REGISTER SET to a command", edge)
        self._mode_owed, self._left = False, 0
        try:
            self.mode = decode_mode(part, ba, a)
        except ValueError as error:
            self._clock.report("mode-reserved", edge, f"mode {a:#x} is refused: {error}")
            return
        shortest = part.ck_cl2_ns if self.mode.latency == 2 else part.ck_cl3_ns
        if not shortest <= self._clock.period_ns <= part.ck_max_ns:
            message = (
                f"the clock's period is {float(self._clock.period_ns):g} ns; CAS latency "
                f"{self.mode.latency} needs {shortest:g} to {part.ck_max_ns:g} ns"
            )
            self._clock.report("tCK", edge, message)

    def _stop(self, edge: int) -> None:
        if not self._left:
            self._clock.report("burst-stop", edge, "BURST STOP comes while no burst runs")
        elif not (self.mode.full_page or self.part.stops_any_burst):
            self._clock.report("burst-stop", edge, "this part stops only full-page bursts")
        self._left = 0
