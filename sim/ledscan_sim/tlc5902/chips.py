"""The two chips. The TLC5911 adds dot correction, clock polarities, a PLL and an LED check."""

from functools import partial
from typing import Literal, Unpack

import numpy as np

from ..parts.edges import LONG_AGO, Edges
from ..parts.latched.chains import Registers, Wiring
from ..parts.latched.pins import Change
from ..parts.latched.pwm import OUTPUTS
from ..parts.latched.registers import Register, pack, unpack
from ..parts.timing import NEVER, NS
from ..trace import Ints
from .core import Core
from .options import Options
from .pll import Pll
from .ports import Port
from .sheets import SHEET_5902, SHEET_5911

__all__ = ["TLC5902", "TLC5911"]

_DC_BITS = 7
_DC_TOP = (1 << _DC_BITS) - 1
_LEDCHK_PS = 1_000 * NS


class TLC5902(Core):
    """Chains of TLC5902s. For the other keywords, see :class:`Wiring`.

    The pins are ``dclk``, ``din``, ``latch``, ``enable``, ``blank``, ``gsclk``, ``rsel``, ``wd``
    and ``ts_ena``.

    Parameters
    ----------
    outputs
        16 with MODE high; 8 with MODE low, when each value drives a pair of outputs.
    bc_ena
        Whether BC_ENA is high. Low holds BC at full current and no division.
    watchdog_pf
        The capacitor on WD_CAP; ``None`` if the pin is grounded, which disables the watchdog.
    """

    _DEFAULT_BC = 0x1F

    def __init__(
        self,
        *,
        options: Options | None = None,
        outputs: int = 16,
        bc_ena: bool = True,
        watchdog_pf: float | None = 0,
        **wiring: Unpack[Wiring],
    ) -> None:
        if outputs not in (8, 16):
            raise ValueError(f"outputs must be 8 or 16, not {outputs!r}")
        self._depth, self._held_bc = outputs, None if bc_ena else self._DEFAULT_BC
        super().__init__(wiring, options, SHEET_5902, watchdog_pf)

    def flags(self) -> dict[str, int]:
        """DOWN of all chips, wired together, at the end of the last chunk."""
        released = self._levels["blank"] and self.options.down_in_blank == "released"
        return {"down": int(released or not self._shut_down)}

    @staticmethod
    def _fields(word: Ints) -> tuple[Ints, Ints]:
        return word & 0x1F, (word >> 5) + 1

    def _power_up(self, *, stayed_powered: bool) -> None:
        register = partial(self._register, bits=8, random=stayed_powered)
        self._gs, self._bc = register("GS", self._depth), register("BC", 1, held_at=self._held_bc)
        self._settings = (self._bc,)
        super()._power_up(stayed_powered=stayed_powered)

    def _target(self, port: Port) -> Register:
        return self._bc if self._levels["rsel"] else self._gs


class TLC5911(Core):
    """Chains of TLC5911s. For the other keywords, see :class:`Wiring`.

    The pins are ``dclk``, ``din``, ``xlatch``, ``xenable``, ``blank``, ``gsclk``, ``rsel``,
    ``wdtrg``, ``tsena`` and ``ledchk``, and for port B ``dcclk``, ``dcdin`` and ``xdclat``.

    Parameters
    ----------
    dpol, gspol
        Whether the pin is high, which makes the rise of DCLK or GSCLK the valid edge.
    bcena
        Whether BCENA is high. Low holds BC at full current and no division.
    dc_port
        ``"a"``: port B is grounded. ``"b"``: it is wired. ``"off"``: DCENA is low as well.
    pll_ratio
        What the MAG pins select; ``None`` if GSCLK is itself the grayscale clock.
    watchdog_pf
        The capacitor on WDCAP; ``None`` if the pin is grounded, which disables the watchdog.
    """

    _DEFAULT_BC = 0x21F

    def __init__(
        self,
        *,
        options: Options | None = None,
        dpol: bool = False,
        gspol: bool = False,
        bcena: bool = True,
        dc_port: Literal["a", "b", "off"] = "a",
        pll_ratio: int | None = None,
        watchdog_pf: float | None = 0,
        **wiring: Unpack[Wiring],
    ) -> None:
        if dc_port not in ("a", "b", "off"):
            raise ValueError(f"dc_port must be 'a', 'b' or 'off', not {dc_port!r}")
        self._held_bc = None if bcena else self._DEFAULT_BC
        self._held_dc = _DC_TOP if dc_port == "off" else None
        self._pll: Pll | None = None
        self._checking_ps = NEVER, LONG_AGO
        super().__init__(
            wiring,
            options,
            SHEET_5911,
            watchdog_pf,
            ports=2 if dc_port == "b" else 1,
            dpol=dpol,
            gspol=gspol,
            more_pins=("ledchk",),
        )
        if pll_ratio is not None:
            self._pll = Pll(self.log, self.options, pll_ratio)

    def flags(self) -> dict[str, int]:
        """XDOWN1 and XDOWN2 of all chips, wired together, at the end of the last chunk."""
        since_ps, until_ps = self._checking_ps
        found = since_ps <= self._now < until_ps and self._flags_open_led()
        return {"xdown1": int(not self._shut_down), "xdown2": int(not found)}

    def registers(self, chain: int, chip: int) -> Registers:
        return {**super().registers(chain, chip), "dc": self._dc.of(chain, chip)}

    def has_current(self) -> bool:
        """False if the dot correction is known to be 0 for every output."""
        return not self._dc.known or bool(self._dc.values.any())

    def preset(self, dc: Ints | int | None = None, bc: Ints | int | None = None) -> None:
        if dc is not None:
            self._dc.preset(dc, _DC_TOP)
        if self._pll:
            self._pll.presume_settled()
        super().preset(bc=bc)

    @staticmethod
    def _fields(word: Ints) -> tuple[Ints, Ints]:
        return (word & 0x1F) << 1 | word >> 9, (word >> 5 & 0xF) + 1

    def _power_up(self, *, stayed_powered: bool) -> None:
        register = partial(self._register, random=stayed_powered)
        self._gs = register("GS", OUTPUTS, 10)
        self._bc = register("BC", 1, 10, held_at=self._held_bc)
        self._dc = register("DC", OUTPUTS, _DC_BITS, held_at=self._held_dc)
        self._settings = self._bc, self._dc
        if self._pll:
            self._pll.power_up()
            if not self._levels["blank"]:
                self._pll.open(self._now + 1)
        super()._power_up(stayed_powered=stayed_powered)

    def _target(self, port: Port) -> Register | None:
        on_a = self._gs, self._bc, self._dc, None
        on_b = self._dc, self._dc, None, None
        return (on_a if port is self._a else on_b)[self._levels["rsel"] & 3]

    def _reach(self, port: Port, time_ps: int, count: int = 1) -> Register | None:
        if self._levels["rsel"] == 3:
            message = "a port is used while both RSEL pins are high"
            self.log.add("rsel-inhibited", time_ps, message, count=count)
        return self._target(port)

    def _fit(self, port: Port, register: Register, levels: Ints) -> Ints:
        if register is not self._dc:
            return levels
        width = self._width if port is self._a else _DC_BITS
        return pack(unpack(levels, self.chains, width) & _DC_TOP, self._width)

    def _enable(self, time_ps: int) -> None:
        gated = self.options.enable_gate == "level" and self._away_from_rest(time_ps)
        if gated and (register := self._target(self._a)):
            edge = np.array([time_ps])
            self._shift(self._a, register, edge, self._a.data.levels(edge))

    def _take_gsclk(self, gsclk: Edges | None, until_ps: int) -> None:
        if self._pll:
            self._count(self._pll.advance(gsclk, until_ps))
        else:
            super()._take_gsclk(gsclk, until_ps)

    def _change(self, change: Change) -> None:
        time_ps, _, pin, level, _ = change
        if pin == "blank" and self._pll:
            (self._pll.close if level else self._pll.open)(time_ps)
        elif pin == "ledchk" and level:
            self._checking_ps = time_ps + _LEDCHK_PS, NEVER
        elif pin == "ledchk":
            lag_ps = _LEDCHK_PS if self.options.flag_release == "delayed" else 0
            self._checking_ps = self._checking_ps[0], time_ps + lag_ps
        super()._change(change)
