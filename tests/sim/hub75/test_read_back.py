"""The MBI5153's self-test, against the model under every reading of its documents."""

import numpy as np
import pytest

from helpers import plan_for, random_picture
from ledscan_sim.mbi5153 import Options
from ledscan_sim.panel.faults import Faults
from serial_host import Host, adalight

pytestmark = [pytest.mark.usefixtures("compiler"), pytest.mark.thorough]

DEAD = [(0, 0, 0), (17, 3, 1), (31, 2, 2), (5, 7, 0)]
EVERY_READING = pytest.mark.parametrize("options", Options.variants())


def start(options, rows="binary", **faults):
    plan = plan_for(32, 8, 4, 6, "mbi5153", panel={"read_back": True}, rows={"driver": rows})
    host = Host(plan, "cxxrtl", options=options, faults=Faults(**faults))
    host.board.start()
    return host


def test_the_picture_comes_back_after_a_test():
    for options in Options.variants():
        host = start(options)
        picture = random_picture(host.plan)
        host.write(adalight(picture))
        host.seen()
        status = host.self_test()
        assert (status.problems, status.chain_lengths, status.dead_leds) == ([], [2] * 6, [])
        assert len(status.registers) == 2 * 12
        ended_ps = host.bench.time_ps
        host.bench.run(host.plan.driver.start_cycles + 4 * host.plan.driver.frame_cycles)
        host.panel.check()
        light = host.panel.light
        assert light.start_ps > ended_ps and light.could_shine and not light.wrong(picture).any()


@EVERY_READING
@pytest.mark.parametrize("rows", ["binary", "sm5368"])
def test_open_leds_are_found(options, rows):
    host = start(options, rows, dead=DEAD)
    found = [(led["x"], led["y"], led["color"]) for led in host.self_test().dead_leds]
    assert sorted(found) == sorted((x, y, ("red", "green", "blue")[c]) for x, y, c in DEAD)
    host.seen()


@EVERY_READING
def test_chains_of_other_lengths_are_measured(options):
    status = start(options, lengths={1: 1, 4: 3}, broken={2: 1}, dead=DEAD[:1]).self_test()
    assert status.chain_lengths == [2, 1, None, 2, 3, 2]
    assert status.dead_leds == [{"x": 0, "y": 0, "color": "red"}]
    assert not status.chain_ok and not status.wrong_registers


@EVERY_READING
def test_a_register_that_lost_a_bit_is_found(options):
    host = start(options)
    chips = host.panel.chips

    def spoil(command):
        if command.name == "READ1":
            words = np.array([[chips.word(2, chain, n) for n in range(2)] for chain in range(6)])
            words[4, 1] ^= 2
            chips.preset({2: words})

    host.panel.on_command.append(spoil)
    [wrong] = host.self_test().wrong_registers
    assert (wrong["name"], wrong["chain"], wrong["chip"]) == ("Register 2", 4, 1)
    assert int(wrong["read"], 16) ^ int(wrong["expected"], 16) == 2
