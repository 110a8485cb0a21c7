"""The list of FPGA families, and the device that an Amaranth platform names."""

from .ecp5 import Ecp5
from .family import Device, Family
from .ice40 import Ice40

__all__ = ["find_device"]

_FAMILIES: tuple[Family, ...] = (Ice40(), Ecp5())


def find_device(name: str) -> Device | None:
    """The device of this name, or ``None`` if no family has it."""
    for family in _FAMILIES:
        if device := family.find_device(name):
            return device
    return None
