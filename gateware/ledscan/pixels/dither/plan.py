"""Which bits of a gray value the chip shows, and which are dithered in time.

A chip with picture memory shows a value's upper bits in every sweep, and its low bits as one more
count, a *pulse*, in some sweeps of its period. If that period is cut short, it is known only for
the first few pulses whether they fall inside it. A value is therefore taken apart like this::

    |      upper bits      |  burst bits  |  sure bits  |   fine bits   |
      counts in each sweep    one more        pulses in     one more pulse
                              count in each   each period   in some periods
                              sweep of some
                              periods

With whole periods the chip shows all of its own bits, and only the fine bits are dithered.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...lib.arrays import Ints
from ..curves import ColorPlan

__all__ = ["DitherPlan", "plan_dither"]


@dataclass(frozen=True, kw_only=True)
class DitherPlan:
    """
    Attributes
    ----------
    sweeps, chip_sweeps
        The sweeps between two uploads, and those of the chip's own PWM period.
    cut_bits
        The bits that the chip's period loses by being cut short.
    taps
        For each bit of a pixel's phase, a mask of the address bits whose parity it is.
    """

    gs_bits: int
    sweeps: int
    chip_sweeps: int
    cut_bits: int
    burst_bits: int
    sure_bits: int
    fine_bits: int
    taps: tuple[int, ...]

    @property
    def depth(self) -> int:
        """The bits of a value on the way in."""
        return self.gs_bits - self.cut_bits + self.fine_bits

    @property
    def periods(self) -> int:
        """The periods in a dither cycle, after which a still picture repeats."""
        return 1 << len(self.taps)

    @property
    def pulse_counts(self) -> int:
        """What a pulse adds to a period's light, which is more if the chip's period repeats."""
        return max(1, self.sweeps // self.chip_sweeps)

    def doubt(self, periods: int) -> int:
        """How many counts the light of 2**n periods in a row may be from the exact value's."""
        if periods % self.periods == 0:
            return 0
        return self.pulse_counts + (self.sweeps if periods % (1 << self.burst_bits) else 0)


def plan_dither(
    color: ColorPlan, *, sweeps: int, chip_sweeps: int, sure_bits: int, addresses: Ints
) -> DitherPlan:
    """``addresses`` is each pixel's in the frame store, as ``[y, x]``, or -1 if it has none."""
    cut_bits = burst_bits = 0
    if sweeps < chip_sweeps:
        cut_bits, kept_bits = (chip_sweeps // sweeps).bit_length() - 1, sweeps.bit_length() - 1
        sure_bits = min(sure_bits, kept_bits)
        burst_bits = kept_bits - sure_bits
    fine_bits = color.depth - color.gs_bits + cut_bits
    return DitherPlan(
        gs_bits=color.gs_bits,
        sweeps=sweeps,
        chip_sweeps=chip_sweeps,
        cut_bits=cut_bits,
        burst_bits=burst_bits,
        sure_bits=sure_bits if cut_bits else 0,
        fine_bits=fine_bits,
        taps=_taps(_places(addresses), max(fine_bits, burst_bits)),
    )


def _places(addresses: Ints) -> list[int]:
    """Masks that number the pixels of ever larger squares. The first gives a checkerboard."""
    across, down = _change_rates(addresses), _change_rates(addresses.T)
    left = [bit for bit in across if across[bit] or down[bit]]
    masks = []
    while left:
        left.remove(x := max(left, key=lambda bit: (across[bit], -bit)))
        y = max(left, key=lambda bit: (down[bit], -bit), default=None)
        if y is None or not down[y]:
            masks.append(1 << x)
            continue
        left.remove(y)
        # With an odd width, the lowest bit is a checkerboard already.
        masks += [1 << x if down[x] > 0.5 else 1 << x | 1 << y, 1 << y]
    return masks


def _change_rates(addresses: Ints) -> dict[int, float]:
    """For each address bit, the share of the steps along a row in which it changes."""
    here, there = addresses[:, :-1], addresses[:, 1:]
    changes = (here ^ there)[(here >= 0) & (there >= 0)]
    return {
        bit: np.count_nonzero(changes >> bit & 1) / max(changes.size, 1)
        for bit in range(int(addresses.max()).bit_length())
    }


def _taps(places: list[int], bits: int) -> tuple[int, ...]:
    """Mix a pixel's number by Pascal's triangle.

    Its first n columns are independent in any n rows that follow each other. So 2**n neighbors all
    differ in the phase's lowest n bits, which time a half-lit value, and also in its highest n,
    which time the rare pulses of the darkest.
    """
    taps = []
    for row in range(bits):
        tap = 0
        for column, mask in enumerate(places):
            if math.comb(row, column) % 2:
                tap ^= mask
        taps.append(tap)
    return tuple(taps)
