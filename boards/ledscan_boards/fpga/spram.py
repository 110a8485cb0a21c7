"""The iCE40 UltraPlus's large RAM, which Yosys does not infer from an Amaranth memory."""

from numbers import Integral

from amaranth import Cat, ClockSignal, Const, Instance, Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledscan.lib.arguments import expect

from .ice40 import SPRAM_DEPTH, SPRAM_WIDTH

__all__ = ["Spram"]

_ADDRESS_BITS = SPRAM_DEPTH.bit_length() - 1


class Spram(wiring.Component):
    """A single-port RAM tiled from ``SB_SPRAM256KA`` blocks. It starts with unknown contents.

    Members
    -------
    addr : In(range(depth))
    w_data : In(width)
    w_en : In(1)
    r_data : Out(width)
        The word at the last cycle's ``addr`` if ``w_en`` was low then, otherwise undefined.
    """

    def __init__(self, *, depth: int, width: int) -> None:
        for name, size, unit in (("depth", depth, "words"), ("width", width, "bits in a word")):
            expect(name, size, Integral, f"give the number of {unit}")
            if size < 1:
                raise ValueError(f"{name} must be at least 1, not {size}")
        self._banks = -(-depth // SPRAM_DEPTH)
        self._lanes = -(-width // SPRAM_WIDTH)
        super().__init__(
            {"addr": In(range(depth)), "w_data": In(width), "w_en": In(1), "r_data": Out(width)}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()

        offset = Signal(_ADDRESS_BITS)
        w_word = Signal(self._lanes * SPRAM_WIDTH)
        m.d.comb += [offset.eq(self.addr), w_word.eq(self.w_data)]

        bank = self.addr[_ADDRESS_BITS:]
        r_words = [Signal.like(w_word, name=f"r_word{n}") for n in range(self._banks)]
        for number, r_word in enumerate(r_words):
            for lane in range(self._lanes):
                m.submodules[f"bank{number}_lane{lane}"] = Instance(
                    "SB_SPRAM256KA",
                    i_CLOCK=ClockSignal(),
                    i_ADDRESS=offset,
                    i_DATAIN=w_word.word_select(lane, SPRAM_WIDTH),
                    i_MASKWREN=Const(0b1111),
                    i_WREN=self.w_en,
                    i_CHIPSELECT=bank == number,
                    i_STANDBY=Const(0),
                    i_SLEEP=Const(0),
                    i_POWEROFF=Const(1),  # Active low, despite its name.
                    o_DATAOUT=r_word.word_select(lane, SPRAM_WIDTH),
                )

        r_bank = Signal(len(bank), reset_less=True)
        m.d.sync += r_bank.eq(bank)
        m.d.comb += self.r_data.eq(Cat(r_words).word_select(r_bank, len(w_word)))
        return m
