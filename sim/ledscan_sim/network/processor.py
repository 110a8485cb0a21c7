"""An interpreter for the Ethernet engine's programs, which counts cycles as the engine does."""

from collections.abc import Callable, Sequence
from typing import Protocol

from ledscan.inputs.ethernet.engine import STORE_DELAY, Mode, Op, Write, decode
from ledscan.inputs.ethernet.mac.receiver import RING_BYTES

__all__ = ["FirmwareError", "Ports", "Processor"]

_WORD = 0xFFFF
# From the cycle in which an instruction is fetched to the one in which it is executed.
_PIPELINE = 3
# Whether each jump is taken, if the last result was zero and if the carry is set.
_JUMPS: dict[Op, Callable[[bool, bool], bool]] = {
    Op.JUMP: lambda zero, carry: True,
    Op.JUMP_ZERO: lambda zero, carry: zero,
    Op.JUMP_NOT_ZERO: lambda zero, carry: not zero,
    Op.JUMP_CARRY: lambda zero, carry: carry,
    Op.JUMP_NO_CARRY: lambda zero, carry: not carry,
}


class FirmwareError(Exception):
    """The program did something for which the hardware promises no result."""


class Ports(Protocol):
    """What lies around the engine. ``cycle`` is when the value passes the engine's own ports."""

    def read(self, port: int, cycle: int) -> int: ...

    def write(self, port: int, value: int, cycle: int) -> None: ...

    def read_ring(self, address: int, cycle: int) -> int:
        """The two bytes at an even address, high byte first."""


class Processor:
    """Runs ``program`` from address 0, with ``words`` in its RAM.

    Attributes
    ----------
    address, cycle
        The next instruction, and the cycle after the reset in which it is executed.
    """

    def __init__(self, program: Sequence[int], words: Sequence[int], ports: Ports) -> None:
        self._program = decode(program)
        self._ports = ports
        self.ram = list(words)
        self.address, self.cycle = 0, _PIPELINE
        self.accumulator = 0
        self._zero, self._carry = True, False
        self._index = self._packet = 0
        # The last cycle in which each word of the RAM, and each other thing, is not yet usable.
        self._unsettled: dict[int | str, int] = {}

    def step(self) -> None:
        """Execute one instruction."""
        if self.address >= len(self._program):
            raise self._error("the program has ended")
        op, mode, operand = self._program[self.address]
        if op == Op.STORE:
            self._store(mode, operand)
        elif op not in _JUMPS:
            self._calculate(op, self._fetch(mode, operand))
        else:
            target = self._fetch(mode, operand)
            if _JUMPS[op](self._zero, self._carry):
                self.address = target
                self.cycle += _PIPELINE
                return
        self.address += 1
        self.cycle += 1

    def _calculate(self, op: Op, value: int) -> None:
        match op:
            case Op.LOAD:
                result = value
            case Op.AND | Op.TEST:
                result = self.accumulator & value
            case Op.SUB | Op.COMPARE:
                result = self.accumulator - value
                self._carry = result >= 0
            case Op.ADD | Op.ADD_CARRY:
                result = self.accumulator + value + (op == Op.ADD_CARRY and self._carry)
                self._carry = result > _WORD
            case Op.OR:
                result = self.accumulator | value
            case Op.XOR:
                result = self.accumulator ^ value
            case Op.JOIN:
                result = (self.accumulator << 8) | (value >> 8)
        result &= _WORD
        self._zero = result == 0
        if op not in (Op.TEST, Op.COMPARE):
            self.accumulator = result

    def _fetch(self, mode: Mode, operand: int) -> int:
        if mode == Mode.NUMBER:
            return operand
        if mode == Mode.PORT:
            self._use("a port")
            return self._ports.read(operand, self.cycle - 1)
        if mode == Mode.PACKET:
            self._use("the packet's address")
            address = (self._packet // 2 + operand // 2) * 2 % RING_BYTES
            return self._ports.read_ring(address, self.cycle - 1)
        address = self._locate(mode, operand)
        self._use(address)
        return self.ram[address]

    def _store(self, mode: Mode, operand: int) -> None:
        """A store to a number or to the packet does nothing."""
        until = self.cycle + STORE_DELAY
        if mode in (Mode.DATA, Mode.INDEXED):
            address = self._locate(mode, operand)
            self.ram[address] = self.accumulator
            self._unsettled[address] = until
        elif mode == Mode.PORT:
            self._unsettled["a port"] = until
            if operand == Write.INDEX:
                self._index = self.accumulator
                self._unsettled["the index"] = until
            elif operand == Write.PACKET:
                self._packet = self.accumulator
                self._unsettled["the packet's address"] = until
            self._ports.write(operand, self.accumulator, self.cycle)

    def _locate(self, mode: Mode, address: int) -> int:
        if mode == Mode.INDEXED:
            self._use("the index")
            address += self._index
        if address >= len(self.ram):
            raise self._error(f"word {address} is outside the RAM of {len(self.ram)}")
        return address

    def _use(self, thing: int | str) -> None:
        if self.cycle <= self._unsettled.get(thing, 0):
            name = thing if isinstance(thing, str) else f"word {thing}"
            raise self._error(f"{name} is used too soon after a store")

    def _error(self, problem: str) -> FirmwareError:
        return FirmwareError(f"at instruction {self.address}, {problem}")
