"""Link against the gateware itself, with a self-test, a dimmer and a first channel."""

import threading
from contextlib import closing

import numpy as np
import pytest

from card import card_plan
from ledscan_host.link.network import Network
from ledscan_sim import VirtualPanel
from ledscan_sim.board import SimulatedBoard
from ledscan_sim.board.serve_udp import UdpServer
from ledscan_sim.panel.faults import Faults


@pytest.mark.thorough
def test_a_dead_led_is_found_twice_in_a_row(compiler):
    plan, done = card_plan(), threading.Event()
    board = SimulatedBoard(plan, VirtualPanel(plan.description, faults=Faults(dead=[(5, 20, 1)])))

    def simulate():
        while not done.is_set():
            server.step()

    with closing(UdpServer(board, board.computer)) as server:
        thread = threading.Thread(target=simulate)
        thread.start()
        try:
            with closing(Network(plan, f"127.0.0.1:{server.ports['ddp']}", 30)) as network:
                network.set_brightness(51, confirm=True)
                network.show(np.full((32, 32, 3), 200, np.uint8))
                found = [network.status(self_test=True, end=float("inf")) for _ in range(2)]
        finally:
            done.set()
            thread.join()
    for status in found:
        assert status.dead_leds == [{"x": 5, "y": 20, "color": "green"}]
        assert (status.chain_ok, status.brightness, status.frames_shown) == (True, 0.2, 1)
        assert status.drops["outside"] == 0
