"""Rows that a counter steps through, and the panel's model of one."""

import pytest

from helpers import describe, line_plan, plan_for
from ledscan import InputError
from ledscan.description.tables import Rows
from ledscan_sim.panel.switches import RowSwitches
from ledscan_sim.parts.violations import ViolationLog
from ledscan_sim.trace import Recorder
from rig import shows

COUNTER = {"driver": "counter", "gap_ns": 0}


@pytest.mark.thorough
def test_the_picture_comes_back():
    shows(plan_for(16, 3, rows=COUNTER))


@pytest.mark.thorough
@pytest.mark.parametrize(("lines", "enable"), [(1, False), (3, True), (11, False)])
def test_on_a_chip_without_memory(lines, enable):
    shows(line_plan("tlc5940", 2, lines, rows=COUNTER | {"enable": enable}, chip={"pwm_bits": 8}))


def test_there_is_no_enable_unless_asked_for():
    def pins(**rows):
        return {pin.name: pin.idle for pin in plan_for(rows=COUNTER | rows).driver.rows.pins}

    assert pins() == {"row_clk": 0, "row_reset": 1}
    assert pins(enable=True) == {"row_clk": 0, "row_reset": 1, "row_en": 0}
    assert describe().rows.enable
    with pytest.raises(InputError, match="off_ns = 900: it has no effect"):
        pins(off_ns=900)


def play(*steps, ns=1000, light_after_ns=1000):
    """The rows with power after each (clock, reset), and the rules that were broken."""
    log, recorder = ViolationLog(), Recorder()
    switches = RowSwitches(Rows(driver="counter", enable=False), 3, log, has_enable=False)
    times = [1000 * ns * number for number in range(len(steps))]
    for time_ps, (clock, reset) in zip(times, steps, strict=True):
        recorder.set(time_ps, row_clk=clock, row_reset=reset)
    switches.feed(recorder.take(times[-1] + 1))
    switches.judge_light(times[-1] + 1000 * light_after_ns)
    return [switches.at(time_ps) for time_ps in times], [violation.rule for violation in log]


def test_the_model_counts_to_ten_and_needs_a_reset():
    assert play((0, 0), (1, 0), (0, 1), (1, 1), (0, 0), (1, 0)) == ([7, 7, 1, 1, 1, 2], [])
    masks, _ = play((0, 1), *[(0, 0), (1, 0)] * 10)
    assert masks[::2] == [1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 1]


def test_the_model_is_slow():
    start, broken = [(0, 1), (0, 0), (0, 0), (0, 0), (0, 0), (1, 0)], ["row-counter-timing"]
    assert play(*start, (0, 0), ns=200)[1] == []
    assert play(*start, (0, 0), ns=190)[1] == broken
    assert play((0, 1), (0, 0), (1, 0), ns=390)[1] == broken
    assert play(*start, light_after_ns=640)[1] == broken
