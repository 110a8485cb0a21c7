"""The platform that own-board.toml names: an ECP5, an oscillator, a serial port, a connector."""

from amaranth.build import Attrs, Clock, Connector, Pins, Resource
from amaranth.vendor import LatticeECP5Platform
from amaranth_boards.resources import UARTResource

LVCMOS33 = Attrs(IO_TYPE="LVCMOS33")


class SignPlatform(LatticeECP5Platform):
    device = "LFE5U-25F"
    package = "BG256"
    speed = "6"
    default_clk = "clk25"
    resources = (
        Resource("clk25", 0, Pins("P6", dir="i"), Clock(25e6), LVCMOS33),
        UARTResource(0, rx="M13", tx="P11", attrs=LVCMOS33),
    )
    connectors = (Connector("panel", 0, "L2 K1 J5 K2 B16 J14"),)
