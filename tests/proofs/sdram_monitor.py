"""The SDRAM's rules as logic that sees only the pins, and the controller under its eyes."""

import math
from fractions import Fraction

from amaranth.hdl import Cat, Fragment, Module, Mux, Signal, Value
from amaranth.lib import enum, wiring
from amaranth.lib.wiring import In, Out

from ledscan.pixels.sdram import controller

RULES = (
    "pause",  # a command within the pause after power-up
    "start_up",  # a row is opened before the first refreshes and the mode
    "mode",  # anything but bursts of one word at a CAS latency of 2
    "bank_state",  # a command that needs a bank open finds it closed, or the reverse
    "rcd",
    "rp",
    "ras",
    "rc",
    "rrd",
    "rfc",
    "wr",
    "mrd",
    "turnaround",  # DQ is driven within a clock of a read's word, or not for a write
    "late_refresh",  # it also bounds how long a row is open, since a refresh needs all closed
)
LATENCY = 2


class Command(enum.Enum, shape=3):
    """The levels of RAS, CAS and WE, from the highest bit down."""

    MODE = 0b000
    REFRESH = 0b001
    PRECHARGE = 0b010
    ACTIVATE = 0b011
    WRITE = 0b100
    READ = 0b101
    STOP = 0b110
    NOP = 0b111


class Rules:
    """Adds the rules of a datasheet's ``part`` to ``m``. ``broken`` has a value for each.

    The other attributes are the memory's state once it has taken the command on the pins.
    """

    def __init__(self, m, pins, part, hz):
        def clocks(ns):
            return Fraction(ns) * hz / 10**9

        def count(event, most, init):
            """The clocks since ``event``, up to ``most``."""
            since = Signal(range(most + 1), init=init)
            m.d.sync += since.eq(Mux(event, 1, Mux(since >= most, most, since + 1)))
            return since

        def soon_after(event, least):
            """Whether fewer than ``least`` clocks have passed since ``event``."""
            ago = Signal(math.ceil(least) - 1)
            m.d.sync += ago.eq(Cat(event, ago))
            return ago.any()

        command = Command(Cat(pins.sdram_we_n, pins.sdram_cas_n, pins.sdram_ras_n))
        mode, refresh, precharge, activate, write, read, stop, nop = (command == c for c in Command)
        a10, access = pins.sdram_a[10], read | write
        found = {rule: [] for rule in RULES}

        # At power-up any bank may be open.
        is_open = Signal(part.banks, init=(1 << part.banks) - 1)
        self.open = Signal(part.banks)
        m.d.sync += is_open.eq(self.open)
        for bank in range(part.banks):
            chosen = pins.sdram_ba == bank
            opens, closes = activate & chosen, precharge & (chosen | a10)
            needs_idle = opens | refresh | mode
            m.d.comb += self.open[bank].eq(opens | (is_open[bank] & ~closes))
            found["bank_state"] += [needs_idle & is_open[bank], access & chosen & ~is_open[bank]]
            found["rcd"] += [access & chosen & soon_after(opens, clocks(part.rcd_ns))]
            found["rp"] += [needs_idle & soon_after(closes, clocks(part.rp_ns))]
            found["ras"] += [closes & soon_after(opens, clocks(part.ras_ns))]
            found["rc"] += [needs_idle & soon_after(opens, clocks(part.rc_ns))]
            found["rrd"] += [activate & ~chosen & soon_after(opens, clocks(part.rrd_ns))]
            found["wr"] += [closes & soon_after(write & chosen, part.wr_clocks)]
        # The monitor does not follow auto-precharge and BURST STOP, so it forbids them.
        found["bank_state"] += [access & a10, stop]
        found["rfc"] += [~nop & soon_after(refresh, clocks(part.rfc_ns))]
        found["mrd"] += [~nop & soon_after(mode, part.mrd_clocks)]
        found["mode"] += [mode & ((pins.sdram_a != LATENCY << 4) | (pins.sdram_ba != 0))]
        # A read's word is on DQ `LATENCY` clocks later, and the clock after that stays free.
        found["turnaround"] += [write & soon_after(read, LATENCY + 2), pins.sdram_dq_oe != write]

        self.pause = math.ceil(clocks(part.pause_ns))
        self.age = count(0, self.pause, init=0)
        found["pause"] += [~nop & (self.age < self.pause)]
        refreshes, has_mode = Signal(range(part.init_refreshes + 1)), Signal()
        self.refreshed = refreshes >= part.init_refreshes
        self.refreshes = refreshes + (refresh & ~self.refreshed)
        self.has_mode = has_mode | mode
        m.d.sync += refreshes.eq(self.refreshes)
        m.d.sync += has_mode.eq(self.has_mode)
        found["start_up"] += [(activate | access) & ~(self.refreshed & has_mode)]

        # The datasheet limits the mean interval. Here each one must keep it, from the mode on.
        interval_ns = Fraction(part.retention_ns) / part.refreshes
        assert interval_ns <= min(part.ras_max_ns, part.refresh_gap_ns or math.inf)
        longest = math.floor(clocks(interval_ns))
        restarts = refresh | (mode & ~has_mode)
        gap = count(restarts, longest + 1, init=0)
        self.gap = Mux(restarts, 0, gap)
        found["late_refresh"] += [has_mode & (gap > longest)]
        self.broken = {rule: Cat(cases).any() for rule, cases in found.items()}

        # A story that takes every command: write, read, write, a refresh, and a read in bank 1.
        story = [write, read, write, refresh, read & (pins.sdram_ba == 1)]
        told = Signal(len(story) + 1, init=1)
        m.d.sync += told.eq(told | Cat(0, told[:-1] & Cat(story)))
        self.covered = told[-1]


class Watched(wiring.Component):
    """The controller for a whole memory, with a free input for each bit of its requests.

    With ``invariant``, ``stray`` is high in a state that the controller and the rules cannot be in
    together. That lets an induction of ``depth`` steps succeed. It looks into the controller, so it
    is proved with the rules, and never assumed.
    """

    def __init__(self, spec, part, hz, *, invariant):
        self._part, self._hz, self._invariant = part, hz, invariant
        self._timing = timing = controller.plan_timing(spec, hz)
        words = 2 * spec.rows * spec.columns // controller.SLOTS
        self._dut = dut = controller.Controller(spec, timing, words=words, tag=1)
        self._request = Cat(dut.requests.valid, Value.cast(dut.requests.payload))
        # The longest that a refresh waits for its turn.
        self._wait = max(max(timing.ras, part.wr_clocks) + timing.rp, timing.rfc)
        self.depth = self._wait + 4
        inputs = {f"bit{n}": In(1) for n in range(len(self._request))}
        super().__init__(inputs | dict.fromkeys([*RULES, "covered", "stray"], Out(1)))

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = fragment = Fragment.get(self._dut, platform)
        m.d.comb += [bit.eq(getattr(self, f"bit{n}")) for n, bit in enumerate(self._request)]
        rules = Rules(m, self._dut.pins, self._part, self._hz)
        m.d.comb += [getattr(self, rule).eq(broken) for rule, broken in rules.broken.items()]
        m.d.comb += self.covered.eq(rules.covered)
        if self._invariant:
            statements = fragment.statements["sync"]
            registers = {s.name: s for each in statements for s in each._lhs_signals()}
            m.d.comb += self.stray.eq(~Cat(self._invariants(rules, registers)).all())
        return m

    def _invariants(self, rules, registers):
        timing, started = self._timing, self._dut.started
        count, left, due = registers["count"], registers["left"], registers["due"]
        is_open, bank = registers["is_open"], registers["open_row"][0]
        phase = timing.tick - 2 - count
        pausing = left > controller._FIRST_REFRESHES
        served = controller._FIRST_REFRESHES - left + ~due
        age = (timing.start_ticks - left) * timing.tick + phase
        running = [
            left == 0,
            rules.refreshed,
            rules.open == is_open << bank,
            rules.gap <= phase + Mux(due, timing.tick, 0),
        ]
        starting = [
            rules.open == is_open.replicate(len(rules.open)),
            Mux(pausing, is_open & ~due, rules.refreshed | (rules.refreshes >= served)),
            (left != 0) | due,
        ]
        return [
            (phase >= 0) & (phase < timing.tick) & (left <= timing.start_ticks),
            ~due | (phase <= self._wait),
            (rules.age >= rules.pause) | (pausing & (rules.age >= age)),
            rules.has_mode == started,
            Mux(started, Cat(running).all(), Cat(starting).all()),
        ]
