"""The likely cause of each broken rule, and which rules follow from which."""

from collections.abc import Iterable
from dataclasses import replace

from ..parts.hookup import ROW_RULES, Causes
from ..parts.violations import Violation
from ..sdram import CAUSES as SDRAM_CAUSES

__all__ = ["explain"]

# The rules that any panel has, whatever its chips.
_CAUSES: Causes = {
    "no-activity": ("The probes are on other pins, or the controller is not running.", ()),
    "no-frame": ("The design has a fault: please report it with the description.", ()),
    "wrong-clock": ("Give add_clock and attach the same frequency.", ()),
    "no-current": (
        "The current settings are all 0: write other values, or check the data pin.",
        (),
    ),
    "rows-overlap": (
        "The rows have the other polarity, or their shift register was not cleared at start-up.",
        ROW_RULES,
    ),
    "row-unknown": (
        "Fill the rows' whole shift register, then latch it, and only then enable the rows.",
        ROW_RULES,
    ),
    "row-stuck": (
        "The rows' scan has stopped, which can overheat that row: move the rows with the chips.",
        ("row-order",),
    ),
    "scan-stopped": (
        "One row always has power, and may overheat: stop the clock only between two lines.",
        (),
    ),
    "row-counter-timing": (
        "A CD4017B is slow: lengthen the pulses, and wait before the LEDs light.",
        (),
    ),
    "row-setup": ("Set the rows' data before A rises.", ("rows-overlap", *ROW_RULES)),
    "row-discharge": ("Some of these drivers discharge a row while A is high: lengthen it.", ()),
    "row-setting": (
        "An ICND2018 takes such pulses as a new discharge voltage: pulse B only with A, or "
        "name the row driver in [rows] driver.",
        (),
    ),
    "row-setting-form": (
        "The row driver gets another setting than was meant. An ICND2018 takes 8 to 23 pulses on "
        "B, ended by a pulse on A; a DP32020A takes 8 clocks on B, with the data on A.",
        (),
    ),
    "row-order": ("The row counter is out of step, or the address lines are swapped.", ()),
    "row-moved": ("The row changes while LEDs are lit: change it in the middle of the gap.", ()),
    "row-off": ("The row enable has the wrong polarity, or the address is past the last row.", ()),
    "sdram-data": ("The design read a word that it never wrote, or that the memory lost.", ()),
    **{
        f"sdram-{rule}": (cause, tuple(f"sdram-{effect}" for effect in effects))
        for rule, (cause, effects) in SDRAM_CAUSES.items()
    },
}


def explain(violations: Iterable[Violation], own: Causes) -> list[Violation]:
    """The violations with their causes, in order of time except that a cause goes first.

    ``own`` has the chip family's causes, which go before the panel's.
    """
    waiting = list(violations)
    causes = {v.rule: own.get(v.rule) or _CAUSES.get(v.rule, (v.cause, ())) for v in waiting}
    done: list[Violation] = []

    def roots(rule: str, among: list[Violation]) -> list[str]:
        return [other.rule for other in among if rule in causes[other.rule][1]]

    while waiting:
        violation = next(v for v in waiting if not roots(v.rule, waiting))
        waiting.remove(violation)
        follows = next(iter(roots(violation.rule, done)), None)
        done.append(replace(violation, cause=causes[violation.rule][0], follows=follows))
    return done
