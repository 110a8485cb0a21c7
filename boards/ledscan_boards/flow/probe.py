"""Asks nextpnr whether the FPGA's package has certain balls."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from amaranth import Module
from amaranth.build import Pins, Resource
from amaranth.lib import io

from ledscan.lib.tools import run_tool

from ..catalog.base import Board
from ..errors import WishError
from ..fpga.balls import connector_ball, resource_balls
from ..pins import Assignment

__all__ = ["check_balls"]


def check_balls(board: Board, assignments: Sequence[Assignment]) -> None:
    """Refuse a ball that the package lacks. Those that the platform names are taken on trust."""
    platform = board.new_platform()
    known = {ball.name for ball in resource_balls(platform).values()}
    for key, connector in platform.connectors.items():
        known |= {connector_ball(platform, key, pin) for pin in connector.mapping}
    doubtful = {a.ball: a for a in assignments if a.ball and a.ball not in known}
    if not doubtful:
        return

    m = Module()
    for number, ball in enumerate(doubtful):
        platform.add_resources([Resource("probe", number, Pins(ball, dir="i"))])
        m.submodules += io.Buffer("i", platform.request("probe", number, dir="-"))
    plan = platform.prepare(m, "top")
    # A netlist of nothing but the ports needs no synthesis.
    ports = {
        f"probe_{n}__io": {"direction": "input", "bits": [2 + n]} for n in range(len(doubtful))
    }
    netlist = {"modules": {"top": {"attributes": {"top": 1}, "ports": ports, "cells": {}}}}
    with TemporaryDirectory(prefix="ledscan-") as name:
        plan.extract(name)
        Path(name, "top.json").write_text(json.dumps(netlist))
        route = json.loads(plan.files["build_top.json"])["commands"][1]
        output = run_tool([*route, "--pack-only"], Path(name)).stdout
    found = re.search(r"ERROR.*(?:pin named|to pin) '(\w+)'", output)
    if found and found[1] in doubtful:
        raise WishError(
            "pins",
            f'{doubtful[found[1]].signal} is on "{found[1]}", which is no connector pin of the '
            f"{board.name} and no I/O ball of its {platform.package} package; choose another pin",
        )
