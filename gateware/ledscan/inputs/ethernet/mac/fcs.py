"""Ethernet's frame check sequence, a CRC-32, a byte at a time.

Reference: IEEE 802.3, clause 3.2.9.
"""

from amaranth.hdl import Mux, Value

__all__ = ["RESIDUE", "START", "advance"]

START = 0xFFFF_FFFF
# What a frame and its own FCS leave in the register.
RESIDUE = 0xDEBB_20E3
_POLYNOMIAL = 0xEDB8_8320


def advance(crc: Value, feedback: Value) -> Value:
    """The next ``crc``. ``feedback`` is its low byte XOR the data, or 0 to shift the CRC out.

    ``amaranth.lib.crc`` cannot shift, and its XORs of single bits are slow to simulate.
    """
    result = crc >> 8
    for bit in range(8):
        term = 1 << bit
        for _ in range(8):
            term = term >> 1 ^ (_POLYNOMIAL if term & 1 else 0)
        result ^= Mux(feedback[bit], term, 0)
    return result
