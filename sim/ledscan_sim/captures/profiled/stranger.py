"""Writes the profile that replays a capture of a chip which is not listed."""

from collections.abc import Iterator, Sequence

import numpy as np

from ledscan.chips.profiles import FORMAT, parse_profile
from ledscan.chips.profiles.format import FEWEST_BITS
from ledscan.lib.errors import InputError

from ...parts.learning.commands import Bus, all_buses, see_lines
from ...parts.learning.finding import Finding, RawRegister
from ...parts.learning.modules import MODULE_ROLES, WORD_BITS, Module
from ...parts.learning.pulses import RowPulses, find_pulses, see_pulses
from ...parts.learning.scan import Scan, find_scan, see_scan
from ...parts.learning.wires import Wire, Wires, usual
from ...trace import Ints
from .program import Program, Step, find_vsync, read_commands, work_out

__all__ = ["StrangerRecognizer"]

_LONGEST_COMMAND, _MOST_KINDS, _MOST_LINES = 31, 24, 64
_FASTEST_MHZ, _USUAL_LEAD, _USUAL_BITS = 50, 6, 12
# Many chips take these words before a register.
_UNLOCKING = (0x00AA, 0x01AA)
_LIMITS = (
    "The chip is none that ledscan knows, so a profile replays the capture. It holds for this "
    "module only. The meaning of its registers is unknown, and so is the current that they set. "
    "The model can check framing but not light. Start with a supply that limits its current."
)
_HEAD = """\
# Learned from a capture, whose commands, words and pulses it replays. It holds for that module
# only. The meaning of its registers is unknown, and the model can check framing but not light.
"""
_NO_WRITE = (
    "The capture fits no chip that ledscan knows, and has no register write from which to make a "
    "profile. Start recording before the controller is powered."
)
_PART = (
    "The capture does not hold a whole round of registers, so the profile may lack some, and the "
    "current's among them. None is made up. Before you switch on, learn again from a second of "
    "capture that starts at power-up."
)


class StrangerRecognizer:
    """Takes any chip that has 16-bit words, commands in its latch, a Vsync and one of two scans."""

    roles = MODULE_ROLES

    def read(self, wires: Wires) -> Iterator[Finding]:
        for counted in all_buses(wires):
            bus = counted.with_data(usual(counted.lengths, 0.4))
            kinds = np.unique(bus.lengths)
            plausible = kinds[-1] <= _LONGEST_COMMAND and len(kinds) <= _MOST_KINDS
            uploads = plausible and bus.data and bus.word_clocks >= WORD_BITS
            if uploads and (vsync := find_vsync(bus)) and (found := _read(wires, bus, vsync)):
                yield found
                return


def _find_either(wires: Wires, bus: Bus) -> RowPulses | Scan | None:
    """Between bursts, a row driver's strobe may look like a row pulse."""
    pulses = find_pulses(wires, bus)
    if pulses and pulses.wire.role:
        return pulses
    bursts = find_scan(wires, [bus.clock, bus.latch])
    if not (bursts and pulses):
        return bursts or pulses
    strobe = bursts.clock is not pulses.wire and len(pulses.starts) < 1.25 * len(bursts.starts)
    return bursts if strobe else pulses


def _read(wires: Wires, bus: Bus, vsync: int) -> Finding | None:
    if not (kind := _find_either(wires, bus)):
        return None
    scan = kind.scan if isinstance(kind, RowPulses) else kind
    module = Module(wires, bus, scan)
    if not module.data:
        return None
    finding = Finding("custom", False, exclusive=True, cautions=[_LIMITS])
    finding.assume("panel.chip", finding.chip, "no listed chip has these commands and registers")
    vsyncs = bus.lengths == vsync
    lines = see_lines(finding, bus, vsyncs, module.rows, in_register=None, most=_MOST_LINES)
    # The words sort unnamed data lines by color, and are then read again in that order.
    commands, _ = read_commands(module, vsync)
    finding.registers = {str(sent.place): sent.words for sent in commands if sent.words is not None}
    module.see_panel(finding, lines, _FASTEST_MHZ)
    finding.registers = {}
    commands, addressed = read_commands(module, vsync)
    program = work_out(bus, commands, vsync, addressed=addressed)
    finding.facts.append(
        f"The command of {vsync} clocks is taken for Vsync, as it follows uploads."
    )
    words = {int(sent.words[0, 0]) for sent in commands if sent.words is not None}
    finding.anchored = words.issuperset(_UNLOCKING)

    clocks = {"dclk_mhz": _mhz(bus.clock)}
    if isinstance(kind, RowPulses):
        scan_table = _pulse_table(finding, module, kind, lines, vsync)
    else:
        see_scan(finding, kind, _FASTEST_MHZ)
        periods = np.diff(bus.clock.rises)
        steady = periods.max() < 2 * bus.clock.period_ps
        clocks |= {"gclk_mhz": _mhz(kind.clock), "steady": _flag(steady)}
        scan_table = _burst_table(bus, kind)
    support = '"a capture of one module, which it replays"'
    tables = [
        f"{_HEAD}format = {FORMAT}",
        _table("chip", support=support, lines=lines, addressed=_flag(addressed)),
        _table("clocks", **clocks),
        _gray_table(finding, module),
        _command_table(finding, module, program, vsync, kind),
        scan_table,
        _register_table(finding, module, program),
    ]
    finding.profile = "\n\n".join(tables) + "\n"
    finding.cautions = list(dict.fromkeys(finding.cautions))
    if all(sent.words is None for sent in commands):
        finding.refusal = _NO_WRITE
    elif not program.whole:
        finding.cautions.append(_PART)
        finding.incomplete = True
    elif not program.start:
        finding.wishes.append("If it began after power-up, what is written only once is missing.")
    try:
        parse_profile(finding.profile, "the learned profile")
    except InputError as error:
        finding.refusal = f"The capture fits no known chip, and no profile can replay it: {error}."
    return finding


def _mhz(clock: Wire) -> str:
    return f"{min(max(1e6 / clock.period_ps, 0.1), _FASTEST_MHZ):.4g}"


def _flag(value: object) -> str:
    return "true" if value else "false"


def _table(name: str, /, **keys: object) -> str:
    return "\n".join([f"[{name}]", *(f"{key} = {value}" for key, value in keys.items())])


def _gray_table(finding: Finding, module: Module) -> str:
    low, top = module.gray_range()
    shift = min(low, WORD_BITS - FEWEST_BITS) if top == WORD_BITS else 0
    bits = max(top - shift, FEWEST_BITS) if top else _USUAL_BITS
    why = f"the gray values use bits {top - 1} to {low}" if top else "the picture was black"
    finding.wishes.append("Unless the picture had full white, gray may have more bits.")
    return _table("gray", bits=f"{bits}  # assumed: {why}", shift=shift)


def _pulse_table(
    finding: Finding, module: Module, pulses: RowPulses, lines: int, vsync: int
) -> str:
    room = max(pulses.line_clocks - pulses.first_width - 1, 1)
    lead = see_pulses(finding, pulses, module.rows, min(_USUAL_LEAD, room))
    periods, bus = pulses.periods, module.bus
    each_sweep = usual(periods) == lines
    if each_sweep or not len(periods):
        periods = np.diff(pulses.starts.searchsorted(bus.ends[bus.lengths == vsync]))
    keys: dict[str, object] = {
        "first_pulse": pulses.first_width,
        "pulse": pulses.width,
        "first_in_each_sweep": _flag(each_sweep),
        "low": _flag(not pulses.level),
        "line_clocks": pulses.line_clocks,
        "row_lead": min(lead, room),
    }
    if sweeps := round(int(periods.max(initial=0)) / lines):
        keys["sweeps"] = f"{sweeps}  # assumed: the most that a frame had"
    return _table("pulse", **keys)


def _burst_table(bus: Bus, scan: Scan) -> str:
    gclk = scan.clock
    keys: dict[str, object] = {"pulses": scan.pulses}
    falls = gclk.edges[gclk.edges.searchsorted(scan.ends[:-1]) + 1]
    if (last_ps := float(np.median(falls - scan.ends[:-1]))) > 1.25 * gclk.period_ps:
        keys["last_pulse_ns"] = round(last_ps / 1000)
    first_latch = bus.clock.rises[bus.ends[bus.lengths == bus.data][1] - 1]
    return _table("burst", **keys, upload_needs_gclk=_flag(gclk.rises[0] < first_latch))


def _hexadecimal(values: Sequence[int], digits: int) -> str:
    words = [f"0x{value:0{digits}X}" for value in values]
    return words[0] if len(set(words)) == 1 else f"[{', '.join(words)}]"


def _command_table(
    finding: Finding, module: Module, program: Program, vsync: int, kind: RowPulses | Scan
) -> str:
    def text(step: Step) -> str:
        words = [
            _hexadecimal(module.colors_of(finding, f"A word of command {step.le}", each), 4)
            for each in step.words
        ]
        if step.register:
            return f'{{ le = {step.le}, register = "{step.register}" }}'
        if len(words) > 1:
            return f"{{ le = {step.le}, words = [{', '.join(words)}] }}"
        return f"{{ le = {step.le}, word = {words[0]} }}" if words else str(step.le)

    bus = module.bus
    frame = list(map(text, program.frame))
    ends: Ints = bus.clock.rises[bus.ends[[sent.place for sent in program.shown]] - 1]
    after = [sent.le for sent in program.shown].index(vsync)
    starts = kind.times() if isinstance(kind, RowPulses) else kind.starts
    if len(later := starts[starts > ends[after]]):
        frame.insert(int(ends.searchsorted(later[0])), '"resume"')
    lists = {"start": list(map(text, program.start)), "frame": frame}
    keys = {
        name: "".join(["[\n", *(f"  {step},\n" for step in steps), "]"])
        for name, steps in lists.items()
        if steps
    }
    assumed = f"{vsync}  # assumed: it follows each upload"
    return _table("commands", latch=bus.data, vsync=assumed, **keys)


def _register_table(finding: Finding, module: Module, program: Program) -> str:
    digits, keys = 2 if program.addressed else 4, {}
    for name, words in program.registers.items():
        values = module.colors_of(finding, f"Register {name}", words)
        keys[name] = _hexadecimal(values, digits)
        finding.raw.append(RawRegister(name, values, digits))
        if name not in program.guarded:
            finding.registers[name] = words
    return _table("registers", **keys)
