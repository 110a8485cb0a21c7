"""The two chips: the TLC5940 adds an EEPROM, the TLC5941 an order for its first writes."""

from typing import Unpack

from ..parts.edges import LONG_AGO
from ..parts.latched.chains import Registers, Wiring
from ..parts.latched.pins import Change
from ..parts.latched.registers import Register
from ..parts.model import Latch
from ..parts.timing import MS, at_least
from ..trace import Ints
from .core import Core
from .options import Options
from .words import DC_TOP

__all__ = ["TLC5940", "TLC5941"]

_RATED_WRITES = 50


class TLC5940(Core):
    """Chains of TLC5940s. For the other keywords, see :class:`Wiring`.

    The pins are ``sclk``, ``sin``, ``xlat``, ``blank``, ``gsclk``, ``vprg``, ``dcprg`` and
    ``vprg_22v``, which is high while a switch puts 22 V on VPRG.

    Parameters
    ----------
    eeprom
        What the EEPROMs hold: one value, or an array ``[chain, chip, output]``.

    Attributes
    ----------
    eeprom_writes
        The programming pulses so far, across power cycles too.
    """

    def __init__(
        self,
        *,
        options: Options | None = None,
        eeprom: Ints | int = DC_TOP,
        **wiring: Unpack[Wiring],
    ) -> None:
        super().__init__(wiring, options, "vprg", dcprg=1, vprg_22v=0)
        self._eeprom = Register("EEPROM", self._shift, self._dc.decode, self._dc.values)
        self._eeprom.preset(eeprom, DC_TOP)
        self.eeprom_writes = 0
        self._programming = False
        self._supply_on_ps = self._pulse_start_ps = self._pulse_end_ps = LONG_AGO

    def registers(self, chain: int, chip: int) -> Registers:
        return {**super().registers(chain, chip), "eeprom": self._eeprom.of(chain, chip)}

    def _power_up(self, *, stayed_powered: bool) -> None:
        super()._power_up(stayed_powered=stayed_powered)
        self._extra = self._extra or "power-up"

    @property
    def _dc_in_use(self) -> Register:
        return self._dc if self._levels["dcprg"] else self._eeprom

    def _clock_in(self, rises: Ints) -> None:
        if self._levels["vprg_22v"]:
            self._disturb(int(rises[0]), len(rises))
        super()._clock_in(rises)

    def _change(self, change: Change) -> None:
        super()._change(change)
        time_ps, _, pin, level, edge = change
        supplied, dcprg = self._levels["vprg_22v"], self._levels["dcprg"]
        if pin in ("xlat", "vprg_22v") and supplied and self._levels["xlat"]:
            self._disturb(time_ps, 1)
        if pin == "dcprg" and self._lit:
            self._judge_use(time_ps, self._dc_in_use)
        if pin == "vprg_22v" and level and edge:
            self._supply_on_ps = time_ps
        if supplied and dcprg and not self._programming:
            self._programming, self._pulse_start_ps = True, time_ps if edge else LONG_AGO
            at_least(self.log, "tSU6", "22 V to DCPRG rise", self._supply_on_ps, time_ps, 1 * MS)
        elif self._programming and not (supplied and dcprg):
            self._program(time_ps)
        if pin == "vprg_22v" and not level:
            what = "DCPRG fall to the end of 22 V"
            at_least(self.log, "tH5", what, self._pulse_end_ps, time_ps, 1 * MS)

    def _disturb(self, time_ps: int, count: int) -> None:
        self.log.add("eeprom-pins", time_ps, "SCLK or XLAT is active under 22 V", count=count)

    def _program(self, time_ps: int) -> None:
        self._programming, self._pulse_end_ps = False, time_ps
        at_least(self.log, "tPROG", "the EEPROM pulse", self._pulse_start_ps, time_ps, 20 * MS)
        self._report(self._dc)
        if not (self._dc.known or self._mid_run):
            self.log.add("eeprom-unknown", time_ps, "the EEPROM is programmed before DC is written")
        self._eeprom.values, self._eeprom.known = self._dc.values, self._dc.known
        self.eeprom_writes += 1
        if self.eeprom_writes > _RATED_WRITES:
            self.log.add(
                "eeprom-wear",
                time_ps,
                f"the EEPROM is programmed more than the {_RATED_WRITES} times it is rated for",
                measured=self.eeprom_writes,
                required=_RATED_WRITES,
                unit="writes",
            )
        self._on_command(Latch(time_ps, "EEPROM", 0, time_ps))


class TLC5941(Core):
    """Chains of TLC5941s. For the other keywords, see :class:`Wiring`.

    The pins are ``sclk``, ``sin``, ``xlat``, ``blank``, ``gsclk`` and ``mode``.
    """

    def __init__(self, *, options: Options | None = None, **wiring: Unpack[Wiring]) -> None:
        super().__init__(wiring, options, "mode")

    def _latch(self, time_ps: int) -> None:
        if self._dc_mode and self._first_latch and not self._mid_run:
            self.log.add("dc-before-gs", time_ps, "the first latch after power-up writes DC")
        super()._latch(time_ps)
