"""How pixels lie in the SDRAM's words, and the block RAM that holds such words."""

from dataclasses import dataclass

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import memory
from amaranth.utils import ceil_log2

__all__ = ["PACKED", "PIXEL_BYTES", "PLAIN", "Packing", "block_ram"]

PIXEL_BYTES = 3


@dataclass(frozen=True)
class Packing:
    """A *group* is the fewest pixels that fill whole words. It is always read and written whole.

    Attributes
    ----------
    words
        For each word of a group, which of the group's bytes it holds, from its lowest byte up.
    """

    words: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:
        """The bytes in a group."""
        return sum(map(len, self.words))

    @property
    def pixels(self) -> int:
        return self.size // PIXEL_BYTES

    @property
    def pixel_bits(self) -> int:
        """The bits of a pixel's index that count within its group."""
        return int(ceil_log2(self.pixels))

    @property
    def word_bits(self) -> int:
        """The bits of a word's address that count within its group."""
        return int(ceil_log2(len(self.words)))

    def split(self, group: Value) -> list[Value]:
        """The words of a group."""
        return [Cat(group.word_select(byte, 8) for byte in word) for word in self.words]

    def join(self, words: list[Value]) -> Value:
        """The group that these words make."""
        found = {
            byte: value.word_select(place, 8)
            for word, value in zip(self.words, words, strict=True)
            for place, byte in enumerate(word)
        }
        return Cat(found[byte] for byte in range(self.size))


# By the width of the memory.
PLAIN = {32: Packing(((0, 1, 2),)), 16: Packing(((0, 1), (2,)))}
# The fourth pixel rides in the top bytes of the other three, which saves a quarter of the time.
PACKED = {32: Packing(((0, 1, 2, 9), (3, 4, 5, 10), (6, 7, 8, 11)))}


def block_ram(
    m: Module, width: int, depth: int, *, name: str, address: Value, read: Value | int = 1
) -> tuple[memory.WritePort, Signal]:
    """A RAM with byte enables, whose user never needs a word in the cycle that writes it.

    Returns the write port, and the word at ``address``, a cycle after ``read``. This is the form
    in which Yosys leaves out the bypass logic.
    """
    m.submodules[name] = cells = memory.Memory(
        shape=width, depth=depth, init=[], attrs={"no_rw_check": 1}
    )
    write, port = cells.write_port(granularity=8), cells.read_port(domain="comb")
    word = Signal(width, reset_less=True, name=f"{name}_word")
    m.d.comb += port.addr.eq(address)
    with m.If(read):
        m.d.sync += word.eq(port.data)
    return write, word
