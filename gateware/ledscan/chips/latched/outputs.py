"""Settings that every chip without picture memory has: currents and dot correction."""

from typing import Protocol

import numpy as np

from ...description.base import Tables, Traits
from ...description.csvfile import read_sheet
from ...description.layout import Layout
from ...description.tables import CHANNELS
from ...lib.arrays import Ints
from ...lib.target import Pin
from ..base import Report

__all__ = [
    "SPEED_UPS",
    "TRAITS",
    "DotCorrection",
    "check_one_wire",
    "dot_correction_file",
    "error_pins",
    "join_latch",
    "plan_current",
    "read_dot_correction",
    "report_current",
    "shift_order",
]

TRAITS = Traits(
    lanes=1,
    max_lines=32,
    max_chains=32,
    defaults={"panel": {"leds": "mono"}},
)
SPEED_UPS = ("shorten the PWM period with [chip] pwm_bits",)

# A file's name, a code for each color, or nothing.
DotCorrection = str | tuple[int, ...] | None
_DEFAULT_MA = 20.0


class OutputSettings(Protocol):
    """The ``[chip]`` keys that all of these chips have."""

    @property
    def error_pins(self) -> bool | None: ...
    @property
    def current_ma(self) -> float | None: ...
    @property
    def iref_ohms(self) -> float | None: ...


def error_pins(description: Tables, chip: OutputSettings) -> bool:
    return description.panel.read_back if chip.error_pins is None else chip.error_pins


def check_one_wire(description: Tables) -> None:
    """Refuse what cannot work with the latch and BLANK on one wire."""
    if description.panel.read_back:
        raise description.refuse(
            "panel.read_back",
            "the self-test needs the latch and BLANK apart, and here they are on one wire; remove "
            "it, or give the latch a wire of its own",
        )


def join_latch(pins: list[Pin], latch: str) -> list[Pin]:
    """The pins of a board that has the latch on BLANK's wire."""
    both = Pin("blank", "o", f"BLANK and {latch.upper()}; give it a pull-up", idle=1)
    return [both if pin.name == "blank" else pin for pin in pins if pin.name != latch]


def plan_current(
    description: Tables,
    chip: OutputSettings,
    ohms_ma: float,
    low: float,
    high: float,
    why: str = "",
) -> tuple[float, float]:
    """The full current in mA and the IREF resistor, whose product is ``ohms_ma``."""
    if chip.iref_ohms:
        description.refuse_unused("chip", ["current_ma"], "beside iref_ohms, from which it follows")
    ma = ohms_ma / chip.iref_ohms if chip.iref_ohms else chip.current_ma or _DEFAULT_MA
    # A resistor rounded to three digits may pass a limit by a hair.
    if not low / 1.005 <= ma <= high * 1.005:
        raise description.refuse(
            "chip.iref_ohms" if chip.iref_ohms else "chip.current_ma",
            f"the chip drives {low:g} to {high:g} mA{why}, not {ma:.1f}; for that, use a resistor "
            f"of {ohms_ma / high:,.0f} to {ohms_ma / low:,.0f} ohms",
        )
    return ma, ohms_ma / ma


def read_dot_correction(
    description: Tables, wish: DotCorrection, layout: Layout, full: int
) -> Ints:
    """The code of each output, indexed ``[chain, chip, channel]``."""
    wish = wish or (full,) * 3
    if not isinstance(wish, str):
        if layout.mono and len(set(wish)) > 1:
            raise description.refuse("chip.dot_correction", "mono LEDs take one value or a file")
        codes = np.array(wish)[layout.color]
        highest = codes.max(axis=2, where=layout.used, initial=0, keepdims=True)
        if (layout.used & (codes != highest)).any():
            raise description.refuse(
                "chip.dot_correction",
                "an output has one code, and here it drives other colors on other lines; give one "
                "value, and balance the colors with [color] calibration",
            )
        return np.asarray(np.array(wish)[layout.color.max(axis=(2, 4))])

    forms = [("chain", "chip", "channel", "value"), ("chip", "channel", "value")]
    sheet = read_sheet(
        description.find_file("chip.dot_correction"),
        *(forms if layout.chains == 1 else forms[:1]),
        most=layout.chains * layout.chips * CHANNELS,
        note="" if layout.chains == 1 else f"[panel] chains is {layout.chains}",
    )
    names = list(sheet.columns)[:-1]
    limits = {
        "chain": (layout.chains, f"[panel] chains is {layout.chains}"),
        "chip": (layout.chips, f"a chain has {layout.chips} chips"),
        "channel": (CHANNELS, "the chip has no such channel"),
    }
    place = np.zeros(len(sheet.lines), np.int64)
    for name in names:
        place = place * limits[name][0] + sheet.index(name, *limits[name])
    sheet.refuse_repeats(place, "output", *names)
    codes = np.full((layout.chains, layout.chips, CHANNELS), full, np.int64)
    codes.flat[place] = sheet.index("value", full + 1, "it is the chip's own code")
    return codes


def dot_correction_file(
    description: Tables, wish: DotCorrection, layout: Layout
) -> dict[str, Ints]:
    """For the description's checksum, in which an output that the file leaves out counts as 127."""
    if not isinstance(wish, str):
        return {}
    return {"dot_correction": read_dot_correction(description, wish, layout, 127)}


def shift_order(codes: Ints) -> tuple[tuple[int, ...], ...]:
    """``[chain, chip, ...]`` as the words of a :class:`Register`."""
    return tuple(map(tuple, codes.reshape(len(codes), -1).T.tolist()))


def report_current(ma: float, ohms: float) -> Report:
    """The full current, and the resistor that sets it."""
    return Report(
        {"iref_ohms": ohms, "current_ma": (ma,) * 3},
        (("IREF resistor", f"{ohms:,.0f} ohms for {ma:.1f} mA"),),
    )
