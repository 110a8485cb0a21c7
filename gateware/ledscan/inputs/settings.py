"""The settings that a host can change while a board runs."""

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .protocol import Request

__all__ = ["COMMAND", "Settings", "command_signature"]

COMMAND = data.StructLayout({"argument": 8, "code": 8})


def command_signature() -> stream.Signature:
    """The host's commands: a :class:`Request` as the ``code``, with its ``argument``."""
    return stream.Signature(COMMAND, always_ready=True)


class Settings(wiring.Component):
    """Keeps each setting, and changes it in the cycle after its command. It ignores other commands.

    Parameters
    ----------
    sources
        The number of streams of commands. Of two that set the same at once, the later one wins.
    brightness
        The brightness after reset, or ``None`` for a design without a dimmer.
    current_gain
        Whether the current can be changed.

    Members
    -------
    brightness, current_gain
        0 to 255. One that the design lacks stays at 255, and costs no logic.
    """

    def __init__(self, sources: int, *, brightness: int | None, current_gain: bool) -> None:
        super().__init__(
            {
                "commands": In(command_signature()).array(sources),
                "brightness": Out(8, init=255 if brightness is None else brightness),
                "current_gain": Out(8, init=255),
            }
        )
        self._adjustable = {}
        if brightness is not None:
            self._adjustable[Request.BRIGHTNESS] = self.brightness
        if current_gain:
            self._adjustable[Request.CURRENT_GAIN] = self.current_gain

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        for command in self.commands:
            for code, setting in self._adjustable.items():
                with m.If(command.valid & (command.p.code == code)):
                    m.d.sync += setting.eq(command.p.argument)
        return m
