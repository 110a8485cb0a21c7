"""The mode register: CAS latency and the shape of a burst."""

from dataclasses import dataclass

from .sheets import Part

__all__ = ["Mode", "decode_mode"]

_FULL_PAGE = 0b111
_INTERLEAVED = 1 << 3
_SINGLE_WRITES = 1 << 9
_DEFINED = 0x7F | _SINGLE_WRITES


@dataclass(frozen=True)
class Mode:
    """A full-page burst goes round its row of ``burst`` words until a command ends it."""

    latency: int = 2
    burst: int = 1
    full_page: bool = False
    interleaved: bool = False
    single_writes: bool = False

    def column(self, first: int, beat: int) -> int:
        """The column of word ``beat`` of a burst, which wraps inside its aligned block."""
        low = self.burst - 1
        moved = first ^ beat if self.interleaved else first + beat
        return first & ~low | moved & low


def decode_mode(part: Part, ba: int, a: int) -> Mode:
    """Read the pins of a MODE REGISTER SET. A reserved code raises ``ValueError``."""
    length, latency = a & 7, a >> 4 & 7
    full_page, interleaved = length == _FULL_PAGE, bool(a & _INTERLEAVED)
    if ba or a & ~_DEFINED:
        raise ValueError("BA, A7, A8 and the pins from A10 up must be low")
    if latency not in (2, 3):
        raise ValueError(f"the CAS latency is {latency}, and must be 2 or 3")
    if length > 3 and not full_page:
        raise ValueError(f"the burst length code {length} is reserved")
    if full_page and interleaved:
        raise ValueError("a full-page burst cannot be interleaved")
    burst = part.columns if full_page else 1 << length
    return Mode(latency, burst, full_page, interleaved, bool(a & _SINGLE_WRITES))
