"""The function control registers of every chip, and the rules for writing them."""

import numpy as np

from ...parts.hookup import Bools
from ...parts.violations import ViolationLog
from ...trace import Ints
from ..options import Options
from .port import WORD_BITS
from .registers import ADDRESS_SHIFT, FC1, FC2

__all__ = ["Control"]


class Control:
    """FC1, FC2 and the write enable. Arrays are indexed ``[chain, chip]``."""

    def __init__(self, shape: tuple[int, int], options: Options, log: ViolationLog) -> None:
        self._options, self._log = options, log
        self.fc1 = self._stored(FC1, np.full(shape, FC1().word))
        self.fc2 = self._stored(FC2, np.full(shape, FC2().word))
        # The last words that FC1 and FC2 took, ignored bits and all.
        self.written: Ints = np.zeros((2, *shape), np.int64)
        self.enabled: Bools = np.zeros(shape, bool)

    def scramble(self, random: np.random.Generator) -> None:
        self.preset(*random.integers(1 << WORD_BITS, size=(2, *self.enabled.shape)))
        self.enabled = random.integers(2, size=self.enabled.shape).astype(bool)

    def preset(self, fc1: Ints | int, fc2: Ints | int) -> None:
        shape = self.enabled.shape
        self.fc1, self.fc2 = (
            self._stored(FC1, np.broadcast_to(np.asarray(fc1, np.int64), shape)),
            self._stored(FC2, np.broadcast_to(np.asarray(fc2, np.int64), shape)),
        )

    def write(self, words: Ints, time_ps: int, data_clocks: int) -> Bools:
        """Carry out WRTFC and return which chips took it.

        ``data_clocks`` are the SCLK rises that came before LAT rose.
        """
        address = words >> ADDRESS_SHIFT
        to_fc1, to_fc2 = address == FC1.ADDRESS, address == FC2.ADDRESS
        addressed: Bools = to_fc1 | to_fc2
        if not self.enabled.all():
            self._log.add("no-fcwrten", time_ps, "WRTFC is ignored without an FCWRTEN before it")
        if not addressed.all():
            chain, chip = np.argwhere(~addressed)[0]
            message = (
                f"{self._log.name_chip(chain, chip)} ignores a WRTFC with address "
                f"{address[chain, chip]:04b}b; FC1 is 1001b and FC2 is 0110b"
            )
            if data_clocks and data_clocks % WORD_BITS == 0:
                message += "; the LAT clocks follow the data, but must be its last five clocks"
            self._log.add("fc-address", time_ps, message)
        self.fc1 = np.where(to_fc1 & self.enabled, self._stored(FC1, words), self.fc1)
        self.fc2 = np.where(to_fc2 & self.enabled, self._stored(FC2, words), self.fc2)
        self.written = np.where(np.stack([to_fc1, to_fc2]) & self.enabled, words, self.written)
        return addressed & self.enabled

    def after(self, command: str) -> None:
        """Update the write enable once a command is done."""
        lasts = self._options.fcwrten_lasts
        if command == "FCWRTEN":
            self.enabled.fill(True)
        elif lasts == "one-command" or (lasts == "one-write" and command == "WRTFC"):
            self.enabled.fill(False)

    def _stored(self, register: type[FC1 | FC2], words: Ints) -> Ints:
        if self._options.reserved_bits == "zero":
            return words & register.defined_bits()
        return words & (1 << register.WIDTH) - 1
