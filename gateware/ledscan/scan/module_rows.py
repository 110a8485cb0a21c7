"""The two kinds of serial row driver on HUB75 modules, which take the address pins A to E.

The SM5368 and its kin are one long shift register, along which a single 1 walks::

    B  __/-------------\\__      high while the row changes
    C  __<  row 0?     >__      high only to bring in row 0
    A  _____/-------\\_____      500 ns or more, in which the chip discharges the row

On an ICN2018, B is the clock of a setting: the number of its pulses while A is low. With a setting,
B carries only those, after reset and while nothing is lit.

An SM5266 has eight rows. For each line it takes all eight bits on B with the clock on A, while C is
high. D and E then choose the chip.
"""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import registered, step

__all__ = ["GROUP_ROWS", "STEPS", "ModuleRows", "setting_steps"]

GROUP_ROWS = 8
_DISCHARGE_STEPS = 10
# The steps of 50 ns or more that one change of row takes.
STEPS = {"sm5368": _DISCHARGE_STEPS + 2, "sm5266": 2 * GROUP_ROWS + 1}


def setting_steps(setting: int) -> int:
    """B is low for a step and high for one, for each pulse. A setting of 0 takes eight."""
    return 2 * (setting + 8)


class ModuleRows(wiring.Component):
    """Selects line 0 after reset, and the next line each time that ``lit`` falls.

    Members
    -------
    ready
        Line 0 has been selected, and no other row is left from before the reset.
    """

    def __init__(
        self, kind: str, *, lines: int, width: int, step_cycles: int, setting: int | None = None
    ) -> None:
        self._setting = setting
        self._kind, self._lines, self._step_cycles = kind, lines, step_cycles
        super().__init__({"lit": In(1), "ready": Out(1), "row": Out(width)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        steps, walking = STEPS[self._kind], self._kind == "sm5368"
        # To clear a walking register, the start-up goes through every line and ends on line 0.
        line = Signal(range(self._lines), init=1 % self._lines if walking else 0)
        time, at = Signal(range(self._step_cycles)), Signal(range(steps))
        changing = Signal(init=1)
        was_lit = registered(m, self.lit, name="was_lit")
        stepping: Value = changing
        on_b: Value = changing
        if self._setting is not None:
            left = self._send_setting(m, self._setting)
            stepping, on_b = changing & (left == 0), left[0]
        with m.If(stepping):
            step(m, time, self._step_cycles)
            with m.If(time == self._step_cycles - 1):
                step(m, at, steps)
                with m.If(at == steps - 1):
                    with m.If(self.ready | (line == 0)):
                        m.d.sync += [changing.eq(0), self.ready.eq(1)]
                    with m.Else():
                        step(m, line, self._lines)
        with m.Elif(was_lit & ~self.lit):
            m.d.sync += changing.eq(1)
            step(m, line, self._lines)

        if walking:
            clock = (at != 0) & (at != steps - 1)
            m.d.sync += self.row.eq(Cat(clock, on_b, changing & (line == 0)))
        else:
            # The group's last row goes first.
            wanted = changing & ~at[-1] & (at[1:4] == ~Cat(line, 0, 0, 0)[:3])
            m.d.sync += self.row[:3].eq(Cat(at[0], wanted, changing))
            with m.If(at[-1]):
                m.d.sync += self.row[3:].eq(line[3:])
        return m

    def _send_setting(self, m: Module, setting: int) -> Signal:
        """The steps that are left. Its lowest bit is B."""
        steps = setting_steps(setting)
        time, left = Signal(range(self._step_cycles)), Signal(range(steps + 1), init=steps)
        with m.If(left != 0):
            step(m, time, self._step_cycles)
            with m.If(time == self._step_cycles - 1):
                m.d.sync += left.eq(left - 1)
        return left
