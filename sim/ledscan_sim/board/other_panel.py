"""The design of one description on the panel of another."""

from dataclasses import replace

from ledscan.description.wiring import lay_out
from ledscan.load import Description

from ..panel.virtual import VirtualPanel

__all__ = ["foreign_panel"]


def foreign_panel(design: Description, other: Description) -> Description:
    """The description of ``other``'s hardware under the control of ``design``.

    Its light is read back through the design's color curves, so that a pixel which reaches the
    right LED gives the value that was sent.
    """
    ours, theirs = VirtualPanel(design).pins, VirtualPanel(other).pins
    if ours.keys() != theirs.keys():
        key = "panel.chip" if design.family is not other.family else "rows.driver"
        raise other.refuse(
            key,
            f"this panel has the pins {', '.join(theirs)}, and {design.source} drives "
            f"{', '.join(ours)}; give both the same chip and row driver",
        )
    if other.panel.chains > (chains := design.panel.chains):
        if lay_out(other).used[chains:].any():
            raise other.refuse(
                "panel.chains",
                f"{design.source} has chains = {chains}, which leaves some of this panel's data "
                "inputs floating; give it as many",
            )
        other = replace(other, panel=replace(other.panel, chains=chains))
    has_chip_files = any(key.startswith("chip.") for key in design.file_keys)
    if design.family is other.family and not other.changed("chip") and not has_chip_files:
        other = replace(other, chip=design.chip)
    if design.gs_bits != other.gs_bits:
        raise other.refuse(
            "panel.chip",
            f"its gray values have {other.gs_bits} bits, and those of {design.source} have "
            f"{design.gs_bits}; give both the same [chip] table",
        )
    if design.panel.mono != other.panel.mono:
        return other
    color = replace(design.color, calibration=None)
    sizes = {(each.panel.width, each.panel.height) for each in (design, other)}
    if design.color.calibration and len(sizes) == 1:
        color = replace(color, calibration=str(design.find_file("color.calibration").resolve()))
    return replace(other, color=color)
