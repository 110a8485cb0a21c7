"""How values and the status lie in the shift register."""

import numpy as np

from ..parts.latched.pwm import OUTPUTS, Bools
from ..parts.latched.registers import pack, unpack
from ..trace import Ints

__all__ = ["DC_BITS", "DC_DEPTH", "DC_TOP", "GS_BITS", "GS_DEPTH", "decode", "status"]

GS_BITS, DC_BITS = 12, 6
GS_DEPTH, DC_DEPTH = OUTPUTS * GS_BITS, OUTPUTS * DC_BITS
DC_TOP = (1 << DC_BITS) - 1
_TEF, _FIRST_DC = 16, 24


def decode(stages: Ints, *, chains: int, bits: int) -> Ints:
    """The values ``[chain, chip, output]``. The bit sent last is bit 0 of OUT0 of chip 0."""
    digits = unpack(stages[::-1], chains, 1).reshape(chains, -1, OUTPUTS, bits)
    return np.asarray(digits @ (1 << np.arange(bits)))


def status(lod: Bools, tef: Bools, dc: Ints, reserved: Ints) -> Ints:
    """The stages that hold the status. ``reserved`` is indexed ``[chain, chip, bit sent]``."""
    bits = reserved.copy()
    bits[..., :_TEF], bits[..., _TEF] = lod[..., ::-1], tef
    digits = dc[..., ::-1, None] >> np.arange(DC_BITS)[::-1] & 1
    bits[..., _FIRST_DC : _FIRST_DC + DC_DEPTH] = digits.reshape(*dc.shape[:2], DC_DEPTH)
    return pack(bits[:, ::-1].reshape(len(bits), -1), 1)
