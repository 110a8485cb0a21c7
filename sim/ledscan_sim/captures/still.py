"""Pins that never change in a capture: which of them are faults, and which only leave doubt.

A clock, a latch or a row pin must move. A data pin that stays low may be sending black, so it is
blamed only if something else should have come over it.
"""

from collections.abc import Sequence
from dataclasses import replace

from ledscan.pixels.curves import plan_color

from ..parts.hookup import ROW_RULES, Rest
from ..parts.violations import Violation
from .playback import Playback
from .probes import Bit

__all__ = ["StillPins"]

_LOOSE = (
    "The wire or its probe is loose, shorted or on another pin, or the capture ends before the "
    "controller gets to it."
)
_STRAP = "The pin is tied to the wrong level, or the description does not match the board."
_DATA = (
    "The wire or its probe is loose, shorted or on another pin. If the picture really has no "
    "other values, say so with --image, or capture one that has dark and bright parts."
)
# A bit of a parallel word cannot rest while those on both sides of it change this often.
_BUSY_EDGES = 32


class StillPins:
    """
    Attributes
    ----------
    needed
        The bits that never change although every working controller moves them.
    """

    def __init__(self, played: Playback) -> None:
        self._played, self._survey = played, played.survey
        panel = played.panel
        self._pinout = pinout = panel.hookup.pinout
        row_rules = ("rows-overlap", *ROW_RULES)
        self._rests = {pin: Rest() for pin in panel.optional_pins} | dict(pinout.rests)
        if panel.layout.lines == 1 or not played.probes.has_rows:
            self._rests |= dict.fromkeys(panel.switches.pins, Rest(explains=row_rules))
        self._rests["row_en"] = Rest(
            level=int(not panel.description.rows.enable_low),
            otherwise="so no row ever has power",
            explains=("rows-overlap",),
        )
        self._still = [bit for bit, activity in self._survey.bits.items() if activity.still]
        self.data = [bit for bit in self._still if bit.pin in pinout.data]
        self._resting = [b for b in self._still if b.pin in self._rests and b not in self.data]
        idle = [b for b in self._still if b.pin == "row" and b.place in panel.switches.may_rest]
        excused = self.data + self._resting + [bit for bit in idle if not self._level(bit)]
        self.needed = [bit for bit in self._still if bit not in excused]

    def blame(self, broken: Sequence[Violation], *, picture_wrong: bool | None) -> Violation | None:
        """The violation that goes first, if one pin is at fault.

        ``picture_wrong`` is ``None`` if nobody has said what the picture should be.
        """
        if len({bit.pin for bit in self.needed}) > 1:
            # This is no loose wire. The controller has stopped, or has not got far enough.
            return None
        if self.needed:
            bit = self.needed[0]
            rule = self._pinout.still_rules.get((bit.pin, self._level(bit)), "pin-stuck")
            cause, _ = self._played.panel.hookup.causes.get(rule, (_LOOSE, ()))
            return self._violation(rule, self.needed, cause)
        for bit in self._resting:
            rest = self._rests[bit.pin]
            if rest.level is not None and rest.level != self._level(bit):
                found = self._violation("strap", [bit], _STRAP)
                return replace(found, message=f"{found.message}, {rest.otherwise}")
        if dead := self._dead_data(broken, picture_wrong):
            return self._violation("pin-stuck", dead, _DATA)
        earliest_ns = min((violation.time_ns for violation in broken), default=0)
        for violation in broken:
            bits = [b for b in self._resting if violation.rule in self._rests[b.pin].explains]
            if bits and (not violation.follows or violation.time_ns == earliest_ns):
                message = f"{self.say(bits)}, and {violation.message}"
                return replace(violation, message=message, follows=None, pins=_names(bits))
        return None

    def say(self, bits: Sequence[Bit]) -> str:
        """As in "ROW0 and ROW1 stay low for the whole capture"."""
        parts = []
        for level, word in ((0, "low"), (1, "high"), (None, "x or z")):
            if names := [b.name.upper() for b in bits if self._survey.bits[b].level == level]:
                listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
                parts.append(f"{listed} {'stay' if names[1:] else 'stays'} {word}")
        return f"{' and '.join(parts)} for the whole capture"

    def _level(self, bit: Bit) -> int:
        return self._survey.bits[bit].level or 0

    def _violation(self, rule: str, bits: Sequence[Bit], cause: str) -> Violation:
        time_ns = self._survey.start_ps / 1000
        return Violation(rule, time_ns, self.say(bits), cause=cause, pins=_names(bits))

    def _dead_data(self, broken: Sequence[Violation], picture_wrong: bool | None) -> list[Bit]:
        dead: list[Bit] = []
        for number, (pin, width) in enumerate(self._pinout.data.items()):
            explains = self._rests.get(pin, Rest()).explains
            explained = any(violation.rule in explains for violation in broken)
            wires = self._survey.of(pin)
            for chain in sorted({bit.place // width for bit in self.data if bit.pin == pin}):
                lane = [bit for bit in wires if bit.place // width == chain]
                still = [bit for bit in lane if wires[bit].still]
                mute = still == lane and (explained or self._settings_differ(chain))
                if mute or (number == 0 and picture_wrong and not broken and self._lacks(still)):
                    dead += still
                elif number == 0 and picture_wrong is None:
                    busy = [bit.place for bit in lane if wires[bit].edges >= _BUSY_EDGES]
                    # Settings come over the same wires, and may well leave gaps in a word.
                    gray_bits = int(self._played.gray_bits[chain])
                    busy = [place for place in busy if gray_bits >> place % width & 1]
                    between = range(min(busy, default=0), max(busy, default=0))
                    dead += [bit for bit in still if self._level(bit) or bit.place in between]
        return dead

    def _lacks(self, still: Sequence[Bit]) -> bool:
        """Whether still bits of a word are ones that the picture's values could have used."""
        width = next(iter(self._pinout.data.values()))
        used = plan_color(self._played.question.description).gs_bits
        return any(bit.place % width < used for bit in still)

    def _settings_differ(self, chain: int) -> bool:
        return any(chain in chains for chains in self._played.differing.values())


def _names(bits: Sequence[Bit]) -> tuple[str, ...]:
    return tuple(bit.name for bit in bits)
