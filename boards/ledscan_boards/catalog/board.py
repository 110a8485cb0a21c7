"""FPGA boards. Whatever an Amaranth platform knows of one is read from there."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import Any

from ledscan.lib.errors import InputError
from ledscan.lib.target import Target

from ..fpga.devices import Device, find_device
from ..fpga.pll import MHZ, PllSetting, pll_settings
from .layouts import COLORLIGHT, ICEBREAKER, ULX3S, Layout, derive_layout
from .platforms import library_platforms, plain

__all__ = ["BOARDS", "Board", "Wishes", "any_board", "find_board"]

_CORE_CLOCKS_HZ = (Fraction(20 * MHZ), Fraction(50 * MHZ))
_PACKAGES_WITHOUT_PLL = ("VQ100", "CM36", "SWG16TR", "QN84", "CB81")
_INTERNAL_HZ, _INTERNAL_TOLERANCE = Fraction(48 * MHZ), 0.1


@dataclass(frozen=True)
class Wishes:
    """The description's ``pins``, ``invert`` and ``drive_ma``, by pin or by bit."""

    pins: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)
    invert: tuple[str, ...] = ()
    drive_ma: int | Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Board:
    """An FPGA board.

    Attributes
    ----------
    platform
        The platform class, or its name within ``amaranth_boards``, to be imported on first use.
    max_baud
        The limit of the serial bridge, if it is known.
    programmers
        Commands that load a bitstream named after them, best first. Without any, the platform's
        own way is used.
    external_hz
        The frequency of an oscillator on the pin ``oscillator``, in place of the platform's.
    """

    name: str
    platform: Any
    layout: Layout = field(repr=False)
    max_baud: int | None = None
    programmers: tuple[tuple[str, ...], ...] = ()
    wishes: Wishes = field(default_factory=Wishes)
    external_hz: Fraction | None = None

    def new_platform(self) -> Any:
        """A fresh Amaranth platform. Each can be built only once."""
        if not isinstance(self.platform, str):
            return self.platform()
        module, name = self.platform.split(".")
        return getattr(import_module(f"amaranth_boards.{module}"), name)()

    @cached_property
    def device(self) -> Device:
        device = find_device(self.new_platform().device)
        assert device is not None
        return device

    @property
    def internal_oscillator(self) -> bool:
        return not self.external_hz and self.new_platform().default_clk == "SB_HFOSC"

    @cached_property
    def oscillator_hz(self) -> Fraction:
        if self.external_hz or self.internal_oscillator:
            return self.external_hz or _INTERNAL_HZ
        platform = self.new_platform()
        clock = platform.resources.get((platform.default_clk, 0))
        if clock is None or clock.clock is None:
            raise InputError(
                f"the {self.name} has no default clock; set [board] oscillator_mhz and "
                "pins.oscillator"
            )
        return Fraction(round(clock.clock.frequency))

    @cached_property
    def target(self) -> Target:
        """The board as the plan sees it."""
        clocks = tuple(setting.output_hz for setting in self._pll_settings(*_CORE_CLOCKS_HZ))
        return Target(
            name=self.name,
            clocks_hz=clocks or (self.oscillator_hz,),
            tolerance=_INTERNAL_TOLERANCE * self.internal_oscillator,
            ddr=True,
            block_ram=self.device.block_ram,
            large_ram=self.device.large_ram,
            max_baud=self.max_baud,
            small=self.new_platform().device.endswith("1K"),
        )

    def pll_setting(self, clock_hz: Fraction | int) -> PllSetting | None:
        """The dividers for exactly ``clock_hz``, or ``None`` if the oscillator must do as it is."""
        hz = Fraction(clock_hz)
        for setting in self._pll_settings(hz, hz):
            return setting
        if hz == self.oscillator_hz:
            return None
        nearest = min(self.target.clocks_hz, key=lambda other: abs(other - hz))
        raise InputError(
            f"The PLL of the {self.name} cannot make {float(hz / MHZ):.9g} MHz; "
            f"the nearest core clock is {float(nearest / MHZ):.9g} MHz"
        )

    def _pll_settings(self, low_hz: Fraction, high_hz: Fraction) -> tuple[PllSetting, ...]:
        if self.internal_oscillator or self.new_platform().package in _PACKAGES_WITHOUT_PLL:
            return ()
        return pll_settings(self.device.family.pll, self.oscillator_hz, low_hz, high_hz)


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
        programmers=(("openFPGALoader", "-c", "ft232"),),
    ),
)


def any_board(name: str, platform: Any) -> Board:
    """The board of a platform class."""
    known = (board for board in BOARDS if type(board.new_platform()) is platform)
    return next(known, None) or Board(name, platform, derive_layout(platform()))


def find_board(name: str) -> Board:
    """One of ``BOARDS``, or a platform of amaranth-boards by module or class, in any case."""
    wanted = plain(name)
    for board in BOARDS:
        if plain(board.name) == wanted:
            return board
    for known, platform in library_platforms().items():
        own = plain(platform.__name__)
        module = plain(platform.__module__.rpartition(".")[2])
        if wanted.removeprefix("amaranthboards") in (plain(known), own, own[:-8], module + own):
            return any_board(known, platform)

    others = (any_board(known, platform) for known, platform in library_platforms().items())
    names = list(dict.fromkeys(board.name for board in (*BOARDS, *others)))
    close = [known for known in names if wanted and wanted in plain(known)]
    close = close or get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    raise InputError(f"Unknown board {name!r}.{hint} The boards are: {', '.join(names)}")
