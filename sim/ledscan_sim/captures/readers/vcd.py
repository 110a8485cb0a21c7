"""Value change dumps. The body is taken apart with array operations, a block at a time."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ledscan.lib.errors import InputError

from ...trace import Changes, Ints
from .base import BLOCK_BYTES, MAX_TIME_PS, UNKNOWN, Block, Probe, malformed
from .packed import Stream
from .vcd_header import CODE_BYTES, read_header

__all__ = ["VcdCapture"]

_OTHER, _TIME, _SCALAR, _VECTOR, _KEYWORD = range(5)
_KINDS = np.zeros(256, np.uint8)
for _letters, _kind in (
    (b"#", _TIME),
    (b"01xXzZuUwWlLhH-", _SCALAR),
    (b"bBrRsS", _VECTOR),
    (b"$", _KEYWORD),
):
    _KINDS[list(_letters)] = _kind
_LEVELS = np.full(256, UNKNOWN, np.int64)
_LEVELS[list(b"0lL")], _LEVELS[list(b"1hH")] = 0, 1
_CODE_MASKS = np.array([(1 << 8 * length) - 1 for length in range(CODE_BYTES + 1)], np.uint64)
_COMMENT = re.compile(rb"\$comment\s.*?\$end", re.DOTALL)
_TAIL_BYTES = 1 << 12


class _Words:
    """The words of a piece of the body that ends in white space."""

    def __init__(self, text: bytes) -> None:
        padded = b" " + text + bytes(CODE_BYTES)
        self.bytes = np.frombuffer(padded, np.uint8)
        self._codes = np.ndarray(len(text) + 2, "<u8", padded, strides=(1,))
        inside = self.bytes > ord(" ")
        bounds = np.flatnonzero(inside[1:] != inside[:-1]) + 1
        self.starts, self.ends = bounds[0::2], bounds[1::2]
        self.kinds = _KINDS[self.bytes[self.starts]]

        # The word after a vector's value is a code, whatever it looks like: even another value.
        like = np.flatnonzero(self.kinds == _VECTOR)
        run_starts = np.maximum.accumulate(np.where(np.diff(like, prepend=-2) > 1, like, 0))
        self.vectors = like[(like - run_starts) % 2 == 0]
        self.dangling = bool(len(self.vectors)) and self.vectors[-1] == len(self.starts) - 1
        self.vectors = self.vectors[: len(self.vectors) - self.dangling]
        self.kinds[self.vectors + 1] = _VECTOR

    def codes(self, starts: Ints, ends: Ints) -> NDArray[np.uint64]:
        codes: NDArray[np.uint64] = self._codes[starts] & _CODE_MASKS.take(
            ends - starts, mode="clip"
        )
        return codes

    def numbers(self, words: Ints) -> tuple[Ints, NDArray[np.bool_]]:
        """The number after each word's first letter, and whether it is one."""
        lengths, ends = self.ends[words] - self.starts[words] - 1, self.ends[words]
        numbers, good = np.zeros(len(words), np.int64), (lengths > 0) & (lengths <= 18)
        for place in range(min(int(lengths.max(initial=0)), 18)):
            digits = (self.bytes[np.maximum(ends - 1 - place, 0)] - np.uint8(48)) * (
                place < lengths
            )
            good &= digits <= 9
            numbers += digits.astype(np.int64) * 10**place
        return numbers, good


class VcdCapture:
    def __init__(self, stream: Stream) -> None:
        self.path, self.size, self._stream = stream.path, stream.size, stream
        with self._stream.open() as (file, _):
            self._header = read_header(self.path, file)
            self.wires, self.grid = self._header.wires, self._header.grid
            if stream.packed:
                return
            # A cut-off end is found now, not after reading all that comes before it.
            file.seek(start := max(self._header.body_offset, self.size - _TAIL_BYTES))
            tail = file.read()
        if (line := tail.find(b"\n#")) >= 0 and b"$end" not in tail:
            self._parse(tail[line:] + b"\n", start + line, 0, [], last=True)

    def blocks(self, probes: Sequence[Probe]) -> Iterator[Block]:
        with self._stream.open() as (file, stored):
            file.seek(offset := self._header.body_offset)
            text, tick, last = b"", 0, False
            while not last:
                more = file.read(BLOCK_BYTES)
                last, text = not more, text + (more or b"\n")
                if b"$comment" in text:
                    text = _COMMENT.sub(lambda match: re.sub(rb"\S", b" ", match[0]), text)
                cut = text.find(b"$comment")
                if cut < 0:
                    cut = max(text.rfind(b"\n"), text.rfind(b" ")) + 1
                if len(text) > 8 * BLOCK_BYTES or (last and cut < len(text)):
                    raise self._bad(offset + cut, "a word or a comment never ends")
                levels, tick, used = self._parse(text[:cut], offset, tick, probes, last=last)
                text, offset = text[used:], offset + used
                yield Block(int(self._ps(np.array(tick))), levels, min(stored.tell(), self.size))

    def _ps(self, ticks: Ints) -> Ints:
        scale = self._header.tick_ps
        return ticks * round(scale) if scale >= 1 else np.rint(ticks * scale).astype(np.int64)

    def _parse(
        self, text: bytes, offset: int, tick: int, probes: Sequence[Probe], *, last: bool
    ) -> tuple[list[Changes], int, int]:
        """The probes' levels, the time reached, and how many bytes were used."""
        words = _Words(text)

        def refuse(suspects: Ints, problem: str) -> None:
            if len(suspects):
                start, end = words.starts[suspects[0]] - 1, words.ends[suspects[0]] - 1
                word = text[start:end][:40].decode(errors="replace")
                raise self._bad(offset + start, f"{word!r} {problem}")

        refuse(np.flatnonzero(words.kinds == _OTHER), "is not a time or a value change")
        stamps = np.flatnonzero(words.kinds == _TIME)
        ticks, good = words.numbers(stamps)
        refuse(stamps[~good | (ticks > MAX_TIME_PS / self._header.tick_ps)], "is not a usable time")
        ticks = np.concat([[tick], ticks])
        refuse(stamps[np.diff(ticks) < 0], "is earlier than the time before it")
        scalars = np.flatnonzero(words.kinds == _SCALAR)
        refuse(scalars[words.ends[scalars] - words.starts[scalars] == 1], "names no signal")
        if words.dangling and last:
            refuse(np.array([-1]), "names no signal")

        times, vectors = self._ps(ticks), words.vectors
        scalar_codes = words.codes(words.starts[scalars] + 1, words.ends[scalars])
        vector_codes = words.codes(words.starts[vectors + 1], words.ends[vectors + 1])
        levels = []
        for source, bit in probes:
            single, wide = scalars[scalar_codes == source], vectors[vector_codes == source]
            # A short vector is filled with zeros, or with its first digit if that is x or z.
            at, first = words.ends[wide] - 1 - bit, words.starts[wide] + 1
            values = _LEVELS[words.bytes[np.maximum(at, first)]]
            values[(at < first) & (values == 1)] = 0
            values = np.concat([_LEVELS[words.bytes[words.starts[single]]], values])
            places = np.concat([single, wide])
            order = places.argsort() if len(single) and len(wide) else slice(None)
            levels.append(Changes(times[stamps.searchsorted(places[order])], values[order]))
        return levels, int(ticks[-1]), int(words.starts[-1]) - 1 if words.dangling else len(text)

    def _bad(self, offset: int, problem: str) -> InputError:
        lines = 1
        with self._stream.open() as (file, _):
            while offset > 0 and (text := file.read(min(offset, BLOCK_BYTES))):
                lines, offset = lines + text.count(b"\n"), offset - len(text)
        return malformed(self.path, f"line {lines}: {problem}")
