"""Says what a verdict has assumed, and what the capture cannot tell."""

from ..panel.light import Light, name_wrong_pixels
from .playback import Playback
from .still import StillPins
from .swaps import counts_up

__all__ = ["notes_on_capture", "notes_on_frame"]


def notes_on_capture(played: Playback) -> list[str]:
    """What holds whether or not the capture passes."""
    probes, survey, notes = played.probes, played.survey, list(played.probes.notes)
    if played.mid_run:
        notes.append(
            "The capture does not show the start-up, so registers that it does not write are taken "
            "from the description, and the display is judged from the first whole upload. If it "
            "does begin at power-up, give --start-up yes."
        )
    if played.idle_start:
        notes.append(
            "The capture opens with idle pins, so it is taken to begin at power-up. If it does "
            "not, give --start-up no."
        )
    notes += [*played.panel.hookup.caveats, *played.tolerated.values()]
    if (setting := played.panel.switches.setting) is not None:
        notes.append(f"The row drivers are given the setting {setting}.")
    if not probes.has_rows:
        notes.append(
            "The rows were not captured; they are taken to follow the chips, and the picture and "
            "the refresh rate rest on that."
        )
    if (gclk := played.panel.hookup.pinout.gclk) not in probes.pins:
        notes.append(f"{gclk.upper()} was not captured, so only the uploads can be judged.")
    if probes.unseen_address:
        names = ", ".join(f"row{place}" for place in probes.unseen_address)
        notes.append(
            f"These bits of the rows were not captured, and are taken to be right: {names}."
        )
    if probes.unseen_chains:
        chains = ", ".join(map(str, probes.unseen_chains))
        notes.append(f"These chains were not captured, and are left black: {chains}.")
    optional = [pin for pin in played.panel.pins if pin in played.panel.optional_pins]
    if absent := [pin for pin in optional if pin not in probes.pins]:
        notes.append(f"Not captured, and taken to be tied correctly: {', '.join(absent)}.")
    if needed := StillPins(played).needed:
        notes.append(f"These pins never change: {', '.join(bit.name for bit in needed)}.")
        if survey.grid.sampled:
            notes[-1] += f" A pulse shorter than {survey.grid.step_ps / 1000:.3g} ns can be missed."
    if played.differing:
        *others, last = (name.upper() for name in played.differing)
        names = f"{', '.join(others)} and {last}" if others else last
        notes.append(f"The capture writes other values to {names} than the description has.")
    if (gap_ps := played.player.gap_ps) is not None:
        notes.append(f"The recording has a gap at {gap_ps / 1e9:.3f} ms, and is read up to there.")
    if played.player.unknown:
        notes.append(f"Where {', '.join(played.player.unknown)} is x or z, its last level is kept.")
    return notes


def _notes_on_upload(played: Playback, upload: Light) -> list[str]:
    notes = ["The picture is that of the last whole upload. It was not seen lit."]
    if played.question.picture is None:
        return notes
    wrong = upload.wrong(played.question.picture, played.probes.unseen_chains)
    if wrong.any():
        return [*notes, f"The upload is not the picture of --image: {name_wrong_pixels(wrong)}."]
    return [*notes, "The upload matches the picture of --image."]


def notes_on_frame(played: Playback, *, passed: bool) -> list[str]:
    """What the last frame leaves open."""
    light, still = played.panel.light, StillPins(played)
    notes: list[str] = []
    if played.unlit_upload:
        return _notes_on_upload(played, played.unlit_upload)
    if not played.seen_lit:
        return ["No frame was seen on every row, so the picture is not whole."]
    if not passed:
        return notes
    if not light.on_time.any():
        notes.append("The last frame is black: the chips were given no value that makes light.")
    if light.clipped:
        notes.append("A row gets too few grayscale clocks to tell the brightest values apart.")
    if singles := [bit.name for bit, wire in played.survey.bits.items() if wire.single_samples]:
        notes.append(
            f"Some levels of {', '.join(singles)} last only one sample. The counts of clocks add "
            "up, but a faster analyzer would be surer."
        )
    if played.question.picture is not None:
        return [*notes, "The light matches the picture of --image."]
    if still.data:
        notes.append(
            f"{still.say(still.data)}. A capture cannot tell a dead data wire from a picture that "
            "does not use it: capture a bright one to test the wire."
        )
    if not counts_up(played.row_order, played.panel.layout.lines):
        order = ", ".join(map(str, played.row_order[: played.panel.layout.lines]))
        notes.append(f"The rows are lit in the order {order}: on purpose, or by crossed wires.")
    if played.panel.switches.latch_lags:
        notes.append("The rows' register is latched before it is clocked, so the rows lag by one.")
    return [
        *notes,
        "The pins cannot tell whether this is the picture that was meant, so look at --out or give "
        "--image. Crossed data wires, for one, break no rule.",
    ]
