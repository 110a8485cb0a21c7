"""What the plan says of a chip that has a profile: its support, registers, current and doubts."""

from ...description.base import Tables
from ...lib.errors import Caution
from ..base import Report
from ..hub75.plan import register_remarks, untried_speeds
from .format import NEXT, Field, Pulse, Words
from .settings import Settings

__all__ = ["make_report", "output_currents"]

_CUSTOM = (
    "it holds only for the module that it was made for. The meaning of its registers is unknown, "
    "and the model can check framing but not light"
)


def make_report(description: Tables, chip: Settings, words: Words) -> Report:
    profile = chip.rules
    digits = 2 if profile.chip.addressed else 4
    facts = {
        "support": profile.chip.support,
        "registers": {name: [f"{w:0{digits}X}" for w in each] for name, each in words.items()},
    }
    report = Report(facts, (("Support rests on", profile.chip.support),))
    if chip.profile:
        message = (
            "ledscan cannot tell what current this profile sets, or whether the chips are dark "
            "between two lines. Use it only on its own module, and limit the supply's current."
        )
        if not isinstance(profile.scan, Pulse):
            message += (
                " If the FPGA is reset in the middle of a line, that row may stay lit until the "
                "next frame, so switch the LEDs' supply off first."
            )
        report += Report(
            {"profile": _CUSTOM},
            (("Custom profile", _CUSTOM),),
            (Caution("chip.profile", message),),
        )
    report += _clocks(description, chip)
    if any(step.register == NEXT for step in profile.commands.frame):
        text = f"{len(words)}, one with each frame; --json lists them"
        report += Report(remarks=(("Registers", text),))
    elif profile.chip.addressed:
        report += Report(remarks=(("Registers", f"{len(words)}; --json lists them"),))
    else:
        report += Report(remarks=tuple(register_remarks(dict(words))))
    if isinstance(profile.scan, Pulse):
        report += _line(chip) + _gain(chip, words)
    return report + _current(chip, words) + Report(warnings=_doubts(description, chip, words))


def _clocks(description: Tables, chip: Settings) -> Report:
    clocks = chip.rules.clocks
    seen = {} if clocks.max_dclk_mhz else {"max_sclk_mhz": clocks.dclk_mhz}
    text = f"none known; {clocks.dclk_mhz:.3g} MHz of DCLK is the fastest that was seen to work"
    if clocks.gclk_mhz:
        seen["max_gclk_mhz"] = clocks.gclk_mhz
        text = (
            f"none known; {clocks.dclk_mhz:g} MHz of DCLK and {clocks.gclk_mhz:g} MHz of GCLK are "
            "the fastest that were seen to work"
        )
    if clocks.max_dclk_mhz:
        text = f"{clocks.max_dclk_mhz:g} MHz of DCLK"
    return Report({}, (("Clock limits", clocks.note or text),), untried_speeds(description, seen))


def _line(chip: Settings) -> Report:
    need = f"need {chip.least_clocks}" if chip.least_clocks else "do not say how many it needs"
    remarks = [("Line", f"{chip.line_clocks} clocks; the registers {need}")]
    text = f"{chip.gray_bits} bits, {chip.gray_shift} up from the bottom of the word"
    if chip.levels:
        text += f"; the registers give {chip.levels:,} levels"
        if chip.levels >> chip.gray_bits > 1:
            text += ", so a higher gray_bits would be brighter"
    else:
        text += "; the registers do not say how many levels there are"
    facts = {
        "gray_bits": chip.gray_bits,
        "gray_shift": chip.gray_shift,
        "gray_levels": chip.levels,
        "line_clocks": chip.line_clocks,
        "least_line_clocks": chip.least_clocks,
    }
    return Report(facts, (*remarks, ("Gray value", text)))


def _gain(chip: Settings, words: Words) -> Report:
    gain = chip.rules.gain
    if not gain or gain.register not in words:
        return Report()
    codes = [gain.key_bits.code(word) for word in words[gain.register]]
    text = ", ".join(map(str, codes if len(set(codes)) > 1 else codes[:1]))
    text += f", in register {gain.register}" + (f"; {gain.advice}" if gain.advice else "")
    return Report({"gain": codes}, (("Gain", text),))


def output_currents(chip: Settings, words: Words) -> list[float] | None:
    """Each color's mA, by its resistor or else by the chip's own reference, if that is known."""
    current, gain = chip.rules.current, chip.rules.gain
    if not (current and gain and gain.register in words):
        return None
    codes = [gain.code(word) for word in words[gain.register]]
    if chip.rext_ohms:
        gains = [gain.by_code.get(code, 0) for code in codes]
        return [current.ohms_ma * g / ohms for g, ohms in zip(gains, chip.rext_ohms, strict=True)]
    fields = [each for each in (current.trim, current.boost) if each]
    if current.code_ua is None or any(each.register not in words for each in fields):
        return None

    def read(field: Field | None, color: int) -> int:
        return field.read(words[field.register][color]) if field else 0

    return [
        (current.code_ua + current.trim_ua * read(current.trim, color))
        * (1 + current.boost_share * read(current.boost, color))
        * code
        / 1000
        for color, code in enumerate(codes)
    ]


def _current(chip: Settings, words: Words) -> Report:
    if not (limits := chip.rules.current):
        return Report()
    currents = output_currents(chip, words)
    facts = {"rext_ohms": chip.rext_ohms, "current_ma": currents}
    if not currents:
        text = "set [chip] rext_ohms" if not chip.rext_ohms else "give the gain's register"
        return Report(facts, (("LED currents", f"{text} to have them worked out"),))
    remarks = [("LED currents", ", ".join(f"{ma:.2f}" for ma in currents) + " mA")]
    if not chip.rext_ohms:
        remarks.append(("", "that is without a resistor; if the chips have one, set rext_ohms"))
    warnings = []
    if max(currents) > 1.005 * limits.max_ma or min(currents) < limits.min_ma / 1.005:
        message = (
            f"The gain gives {min(currents):.1f} to {max(currents):.1f} mA, and the chip is made "
            f"for {limits.min_ma:g} to {limits.max_ma:g} mA. Change the gain."
        )
        blamed = "rext_ohms" if chip.rext_ohms else "gain" if chip.gain else "registers"
        warnings.append(Caution(f"chip.{blamed}", message))
    return Report(facts, tuple(remarks), tuple(warnings))


def _doubts(description: Tables, chip: Settings, words: Words) -> tuple[Caution, ...]:
    profile, lines = chip.rules, description.panel.scan_lines
    digits = 2 if profile.chip.addressed else 4
    messages = []
    for each in profile.expect:
        own = words.get(each.register, ())
        if lines <= each.max_lines and any(each.code(word) != each.value for word in own):
            fitting = dict.fromkeys(f"0x{each.with_code(w, each.value):0{digits}X}" for w in own)
            messages.append(f"Register {each.register} {each.otherwise}. Use {'/'.join(fitting)}.")
    for what, field in (("lines", profile.chip.lines), ("current", profile.gain)):
        if field and not isinstance(field, int) and field.register not in words:
            messages.append(
                f"The list lacks register {field.register}, so the chips keep the {what} that they "
                "have from power-up. Add it."
            )
    cautions = [*chip.cautions, *(Caution("chip.registers", message) for message in messages)]
    each_frame = {step.register for step in profile.commands.frame}
    if NEXT not in each_frame and (once := [name for name in words if name not in each_frame]):
        message = (
            f"Register {once[0]} is written only after reset, so a glitch in it does not heal. "
            "Write it in the profile's frame too."
        )
        cautions.append(Caution("chip.profile", message))
    return tuple(cautions)
