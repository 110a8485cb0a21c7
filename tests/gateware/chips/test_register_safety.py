"""The chips' current settings are never garbled, and never change under a lit LED."""

from dataclasses import replace

import numpy as np
import pytest

from helpers import describe, line_plan, plan_for
from ledscan.inputs.protocol import TPM2_COMMAND, Request
from ledscan_sim import VirtualPanel
from ledscan_sim.board import SimulatedBoard
from ledscan_sim.board.senders import send_uart
from ledscan_sim.tlc5958 import Options
from rig import Rig
from serial_host import tpm2

RESET_FC1, RESET_FC2 = 0x990080400015, 0x600000000000


def long_panel(plan, extra, options=None):
    """A panel with more chips than described, and the set of all registers that they ever hold."""
    chips, read_back = plan.driver.chips + extra, plan.description.panel.read_back
    described = describe(16 * chips, plan.driver.lines, panel={"read_back": read_back})
    panel, held = VirtualPanel(described, options=options), set()

    def look(command):
        model = panel.chips
        if command.name != "WRTGS":
            held.add(tuple((model.fc1(0, n).word, model.fc2(0, n).word) for n in range(chips)))

    panel.on_command.append(look)
    return panel, held


def allowed(plan, extra):
    """Before the first write, between the first two, and ever after."""
    [words], fc2 = plan.driver.fc1, plan.driver.fc2
    words = words + words[-1:] * extra
    return {
        tuple((RESET_FC1, RESET_FC2) for _ in words),
        tuple((word, RESET_FC2) for word in words),
        tuple((word, fc2) for word in words),
    }


def test_extra_chips_get_the_farthest_chips_registers():
    chip = {"bc": 0, "cc_per_chip": [100, 300], "lgse2": 1}
    plan = plan_for(32, 1, chip=chip, color={"gamma": 2.2})
    rig = Rig(plan)
    rig.panel, held = long_panel(plan, 2)

    async def bench(ctx):
        # After the gamma curve, 200 starts with FC1's address.
        await rig.show(ctx, np.full((1, 32, 3), 200), sweeps=0)

    rig.run(bench)
    assert "fc-address" not in {violation.rule for violation in rig.panel.violations}
    assert held == allowed(plan, 2)


@pytest.mark.thorough
@pytest.mark.parametrize("extra", [1, 2])
def test_no_pixel_value_reaches_a_register_even_around_self_tests(compiler, extra):
    tables = {"panel": {"read_back": True}, "color": {"gamma": 2.2}}
    plan = plan_for(16, 1, chip={"current_ma": [12, 6, 4], "lgse2": 1}, **tables)
    # The second run's chips stay unlocked for good, so that any stray WRTFC would count.
    panel, held = long_panel(plan, extra, Options(fcwrten_lasts="forever") if extra == 2 else None)
    names = []
    panel.on_command.append(lambda command: names.append(command.name))
    board = SimulatedBoard(plan, panel)
    board.start()
    request = tpm2(bytes([Request.SELF_TEST, 0]), TPM2_COMMAND)
    for value in range(256):
        shown = len(board.shown)
        sent = board.send(np.full((1, 16, 3), value, np.uint8))
        board.bench.run(sent - board.bench.cycle + 2 * plan.driver.frame_cycles)
        assert len(board.shown) > shown
        if 197 <= value <= 205:
            # These values pass for FC1. The test breaks in at another point of a frame each time.
            board.send(np.full((1, 16, 3), value, np.uint8))
            gap_ps = round(1e12 * (value - 197) / 8 / plan.max_frame_rate_hz)
            sent = board.queue(lambda start: send_uart(request, 12e6, start), gap_ps)
            board.bench.run(sent - board.bench.cycle + plan.driver.frame_cycles)
            board.start()
            board.bench.run(3 * plan.driver.frame_cycles)
    assert names.count("READFC1") == 9
    assert held == allowed(plan, extra)


@pytest.mark.parametrize(
    ("name", "rules"), [("tlc5902", {"bc-lit"}), ("tlc5911", {"bc-lit", "dc-lit"})]
)
def test_settings_are_latched_only_once_a_white_line_is_off(name, rules):
    plan = line_plan(name, 16, 1, chip={"pwm_bits": 4})
    steps = list(plan.driver.steps)
    wait = [step.action for step in steps].index("dark") + 1

    def broken(cycles):
        steps[wait] = replace(steps[wait], action=cycles)
        rig = Rig(replace(plan, driver=replace(plan.driver, steps=tuple(steps), rewrite_sweeps=1)))

        async def bench(ctx):
            await rig.show(ctx, np.full((1, 16, 3), 255), sweeps=4)

        rig.run(bench)
        return {violation.rule for violation in rig.panel.violations}

    assert broken(steps[wait].action) == set()
    # Release 1 waited only for 30 ns, which is two cycles.
    assert broken(2) == rules
