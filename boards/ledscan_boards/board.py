"""The supported boards. Whatever amaranth-boards knows of them is read from there."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import Any

from ledscan.errors import InputError
from ledscan.target import Target

from .devices import DEVICES, Device
from .layouts import COLORLIGHT, ICEBREAKER, ULX3S, Layout
from .pll import MHZ, PllSetting, pll_settings

__all__ = ["BOARDS", "Board", "find_board"]

_CORE_CLOCKS_HZ = (Fraction(20 * MHZ), Fraction(50 * MHZ))


@dataclass(frozen=True)
class Board:
    """An FPGA board.

    Attributes
    ----------
    platform_name
        The platform class within ``amaranth_boards``, which is imported on first use.
    max_baud
        The limit of the serial bridge, if the board has one.
    programmers
        Commands that load a bitstream named after them, best first.
    """

    name: str
    platform_name: str
    layout: Layout = field(repr=False, compare=False)
    max_baud: int | None
    programmers: tuple[tuple[str, ...], ...]

    def new_platform(self) -> Any:
        """A fresh Amaranth platform. Each can be built only once."""
        module, name = self.platform_name.split(".")
        return getattr(import_module(f"amaranth_boards.{module}"), name)()

    @cached_property
    def device(self) -> Device:
        return DEVICES[self.new_platform().device]

    @cached_property
    def oscillator_hz(self) -> Fraction:
        return Fraction(self.new_platform().default_clk_frequency)

    @cached_property
    def target(self) -> Target:
        """The board as the plan sees it."""
        settings = pll_settings(self.device.family.pll, self.oscillator_hz, *_CORE_CLOCKS_HZ)
        return Target(
            name=self.name,
            clocks_hz=tuple(setting.output_hz for setting in settings),
            ddr=True,
            block_ram=self.device.block_ram,
            large_ram=self.device.large_ram,
            max_baud=self.max_baud,
        )

    def pll_setting(self, clock_hz: Fraction | int) -> PllSetting:
        """The dividers that give exactly ``clock_hz``, which may lie outside the target's range."""
        hz = Fraction(clock_hz)
        for setting in pll_settings(self.device.family.pll, self.oscillator_hz, hz, hz):
            return setting
        nearest = min(self.target.clocks_hz, key=lambda other: abs(other - hz))
        raise InputError(
            f"The PLL of the {self.name} cannot make {float(hz / MHZ):.9g} MHz; "
            f"the nearest core clock is {float(nearest / MHZ):.9g} MHz"
        )


BOARDS = (
    Board(
        "icebreaker",
        "icebreaker.ICEBreakerPlatform",
        ICEBREAKER,
        max_baud=12_000_000,
        programmers=(("iceprog",), ("openFPGALoader", "-b", "ice40_generic")),
    ),
    *(
        Board(
            f"ulx3s-{size}f",
            f"ulx3s.ULX3S_{size}F_Platform",
            ULX3S,
            max_baud=3_000_000,
            programmers=(("openFPGALoader", "-b", "ulx3s"),),
        )
        for size in (12, 25, 45, 85)
    ),
    Board(
        "colorlight-5a75b-r7",
        "colorlight_5a75b_r7_0.Colorlight_5A75B_R70Platform",
        COLORLIGHT,
        max_baud=None,
        programmers=(("openFPGALoader", "-c", "ft232"),),
    ),
)


def find_board(name: str) -> Board:
    """The board of this name, in any letter case."""
    boards = {board.name: board for board in BOARDS}
    wanted = name.lower()
    if wanted in boards:
        return boards[wanted]
    close = [known for known in boards if wanted and wanted in known]
    close = close or get_close_matches(wanted, boards, n=1)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise InputError(f"Unknown board {name!r}.{hint} The boards are: {', '.join(boards)}")
