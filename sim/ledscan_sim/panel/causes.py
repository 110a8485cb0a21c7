"""The likely cause of each broken rule, and which rules follow from which."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ..parts.violations import Violation

__all__ = ["explain"]

_SLOW_SCLK = "The shift clock is too fast or too lopsided: lower it."
_SLOW_GCLK = "The grayscale clock is too fast or too lopsided: lower it."
_DATA_EDGE = "Data changes on the edge that takes it in: change it as the clock falls."
_LATCH_EDGE = "The latch moves too near a rising clock edge: move it as the clock falls."
_ROWS = ("row-order", "row-moved", "row-off")

# rule: (likely cause, the rules that it can break in turn)
_CAUSES: dict[str, tuple[str, tuple[str, ...]]] = {
    "no-activity": ("The probes are on other pins, or the controller is not running.", ()),
    "lat-after-data": (
        "LAT is raised after the word is sent: raise it for the word's own last clocks.",
        ("fc-address", "max-line", "part-frame", "segment-length", *_ROWS),
    ),
    "chain-length": (
        "The controller and the description disagree on the chips in a chain.",
        ("short-word", "fc-address", "max-line", "part-frame", *_ROWS),
    ),
    "unknown-command": (
        "LAT covers a clock too many or too few, or SCLK has a glitch.",
        ("no-fcwrten", "no-vsync", "short-word", "max-line", "part-frame", *_ROWS),
    ),
    "no-fcwrten": (
        "FCWRTEN is missing: send LAT high for 15 clocks before each WRTFC.",
        ("max-line", "part-frame", "segment-length", *_ROWS),
    ),
    "short-word": (
        "A word is sent for fewer chips than the chain has, or SCLK loses pulses.",
        ("fc-address", "max-line", "part-frame"),
    ),
    "fc-address": (
        "The word is shifted, or sent least significant bit first.",
        ("max-line", "part-frame", "segment-length", *_ROWS),
    ),
    "max-line": (
        "FC2 was not written, or MAX_LINE holds the chain length: it is the lines minus one.",
        ("part-frame", *_ROWS),
    ),
    "no-vsync": (
        "Vsync is missing: send LAT high for 3 clocks after each upload.",
        ("part-frame", *_ROWS),
    ),
    "no-light": ("BLANK is never lowered, or nothing drives the grayscale clock.", ()),
    "no-gclk": ("GCLK is not driven; on a HUB75 cable it is usually the OE pin.", ()),
    "segment-length": (
        "A segment has one pulse more than its steps: 257, or 513 in 9+7 mode.",
        _ROWS,
    ),
    "part-frame": ("Vsync comes before all 16 words of every line are in, or after too many.", ()),
    "vsync-gclk": ("GCLK runs freely: stop it between two segments for Vsync.", ("tSU3", *_ROWS)),
    "fc-mid-segment": ("A register is written while GCLK runs: write it between segments.", ()),
    "row-order": (
        "The row counter is not reset at Vsync, or the address lines are swapped.",
        (),
    ),
    "rows-overlap": (
        "The rows have the other polarity, or their shift register was not cleared at start-up.",
        _ROWS,
    ),
    "row-moved": ("The row changes inside a segment: change it in the middle of the gap.", ()),
    "row-off": ("The row enable has the wrong polarity, or the address is past the last row.", ()),
    "no-frame": ("The design has a fault: please report it with the description.", ()),
    **dict.fromkeys(("fSCLK", "tWH0", "tWL0"), (_SLOW_SCLK, ())),
    **dict.fromkeys(("fGCLK", "tWH1", "tWL1"), (_SLOW_GCLK, ())),
    **dict.fromkeys(("tSU0", "tH0"), (_DATA_EDGE, ("fc-address",))),
    **dict.fromkeys(("tSU1", "tSU2", "tH1", "tH2"), (_LATCH_EDGE, ("unknown-command",))),
    "tSU3": ("GCLK starts too soon after Vsync: wait 2.5 us.", ()),
    "tSU4": ("The chips are still leaving power save: wait 50 us after the upload.", ()),
    "tSU5": ("The segments have no gap between them: leave 0.5 to 1 us.", ()),
    "tD0": ("SOUT is too slow for this SCLK: choose a shorter SEL_TD0, or lower SCLK.", ()),
}


def explain(
    violations: Iterable[Violation], own: Mapping[str, tuple[str, tuple[str, ...]]]
) -> list[Violation]:
    """The violations with their causes, in order of time except that a cause goes first.

    ``own`` has the causes of a chip that is no TLC5958.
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
