"""The TLC5958's output currents: I = VIREF / RIREF x gain[BC] x CC / 511."""

from dataclasses import dataclass

from ...description.base import Tables
from .limits import MIN_MA
from .settings import Settings

__all__ = ["FULL_CC", "RESET_BC", "RESET_CC", "TOP_BC", "Currents", "ohms_ma", "plan_currents"]

# VIREF, and the gain for each BC. The two documents differ by 2.6%.
_GAINS = {
    "datasheet": (1.209, (20.4, 40.3, 59.7, 82.4, 101.8, 115.4, 144.3, 157.4)),
    "report": (1.2, (20.0, 39.5, 58.6, 80.9, 100.0, 113.3, 141.6, 154.5)),
}
FULL_CC, RESET_CC, RESET_BC = 511, 256, 4
TOP_BC = 7


@dataclass(frozen=True)
class Currents:
    """``cc`` and ``ma`` are for red, green and blue LEDs; ``ma`` needs a known resistor."""

    bc: int
    cc: tuple[int, ...]
    iref_ohms: float | None = None
    ma: tuple[float, ...] | None = None


def ohms_ma(chip: Settings, bc: int) -> float:
    """The product of the resistor and the current, at this BC and the highest CC."""
    volts, gains = _GAINS[chip.gain_table]
    return 1000 * volts * gains[bc]


def plan_currents(description: Tables, chip: Settings) -> Currents:
    _, gains = _GAINS[chip.gain_table]
    limit = 25 if chip.vcc_v > 4 else 20
    allowed = f"the chip allows {limit} mA at vcc_v = {chip.vcc_v:g}"
    ohms, bc, cc = chip.iref_ohms, chip.bc, chip.cc or (RESET_CC,) * 3

    def full_ma(code: int) -> float:
        assert ohms is not None
        return ohms_ma(chip, code) / ohms

    if wanted := chip.current_ma:
        description.refuse_unused("chip", ["cc"], "beside current_ma, from which CC follows")
        most = max(wanted)
        if most > limit:
            raise description.refuse("chip.current_ma", f"{allowed}; lower it")
        if ohms is None:
            bc = _safe_bc(wanted, gains, limit) if bc is None else bc
            ohms = ohms_ma(chip, bc) / most
        elif bc is None:
            bc = next((code for code in range(8) if full_ma(code) >= most), TOP_BC)
        cc = tuple(round(FULL_CC * ma / full_ma(bc)) for ma in wanted)
        if max(cc) > FULL_CC:
            raise description.refuse(
                "chip.current_ma",
                f"iref_ohms = {ohms:g} gives {full_ma(bc):.1f} mA at most with BC {bc}; "
                "lower the current or the resistor",
            )
    bc = RESET_BC if bc is None else bc
    if ohms is None:
        return Currents(bc, cc)

    highest = full_ma(bc) * max(map(max, chip.cc_per_chip or [cc])) / FULL_CC
    # A resistor rounded to three digits may pass the limit by a hair.
    if highest > 1.005 * limit:
        raise description.refuse(
            "chip.cc_per_chip" if chip.cc_per_chip else "chip.iref_ohms",
            f"with BC {bc} that is {highest:.1f} mA, and {allowed}; "
            "raise the resistor, or lower bc or cc",
        )
    return Currents(bc, cc, ohms, tuple(full_ma(bc) * code / FULL_CC for code in cc))


def _safe_bc(wanted: tuple[float, ...], gains: tuple[float, ...], limit: int) -> int:
    """TI's advice: the middle code, unless a wrong code could then take a current out of range."""
    if max(wanted) * gains[TOP_BC] / gains[RESET_BC] > limit:
        return TOP_BC
    return 0 if min(wanted) * gains[0] / gains[RESET_BC] < MIN_MA else RESET_BC
