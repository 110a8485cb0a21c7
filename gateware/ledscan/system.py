"""The whole design of a board, short of its clock and pads."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from .chip import pins_signature
from .controller import Controller
from .inputs.adalight import AdalightDecoder
from .inputs.packer import Packer
from .inputs.spi import SpiReceiver
from .inputs.uart import UartReceiver, time_bits
from .logic import forward
from .pattern import PatternLoader, draw_pattern
from .plan import Plan
from .ram import BlockRam, RamFactory

__all__ = ["System"]


class System(wiring.Component):
    """The input, the bring-up pattern and the controller, with a port for each of ``plan.pins``.

    Members
    -------
    shown
        As on the controller. It has no pad.
    """

    def __init__(self, plan: Plan, *, ram: RamFactory = BlockRam) -> None:
        self.plan = plan
        self._ram = ram
        super().__init__({**pins_signature(plan.pins).members, "shown": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self.plan
        description, panel = plan.description, plan.description.panel
        m.submodules.controller = controller = Controller(plan, ram=self._ram)
        forward(m, controller.pins, self)
        m.d.comb += self.shown.eq(controller.shown)

        m.submodules.packer = packer = Packer(plan.color.layout)
        if description.input.kind == "spi":
            self._add_spi(m, packer, controller)
        else:
            self._add_uart(m, packer)

        if description.input.test_pattern:
            m.submodules.pattern = pattern = PatternLoader(
                draw_pattern(plan.layout, panel.width, panel.height), plan.color.layout
            )
            wiring.connect(m, packer.pixels, pattern.i)
            wiring.connect(m, pattern.o, controller.pixels)
            m.d.comb += packer.free.eq(controller.free & pattern.done)
        else:
            wiring.connect(m, packer.pixels, controller.pixels)
            m.d.comb += packer.free.eq(controller.free)
        return m

    def _add_spi(self, m: Module, packer: Packer, controller: Controller) -> None:
        m.submodules.spi = spi = SpiReceiver()
        wiring.connect(m, spi.frame, packer.frame)
        m.d.comb += [
            spi.sck.eq(self.spi_sck),
            spi.mosi.eq(self.spi_mosi),
            spi.cs_n.eq(self.spi_cs_n),
        ]
        m.d.sync += self.spi_ready.eq(packer.free)
        if self.plan.color.brightness is not None:
            with m.If(spi.lone_byte):
                m.d.sync += controller.brightness.eq(spi.frame.byte)

    def _add_uart(self, m: Module, packer: Packer) -> None:
        plan = self.plan
        m.submodules.uart = uart = UartReceiver(
            time_bits(plan.clock_hz, plan.description.input.baud)
        )
        m.submodules.decoder = decoder = AdalightDecoder(
            frame_bytes=plan.input.frame_bytes, timeout_cycles=round(plan.clock_hz / 100)
        )
        wiring.connect(m, uart.data, decoder.data)
        wiring.connect(m, decoder.frame, packer.frame)
        m.d.comb += [uart.rx.eq(self.uart_rx), decoder.error.eq(uart.error)]
