"""The ULX3S: an ECP5 in one of four sizes, with 56 pins on two headers and an FT231X."""

from ledscan.lib.target import SdramSpec

from .base import Board, Programmers
from .bridge import FT231X
from .pinout import Load, Pinout, Place

__all__ = ["BOARDS"]

_LOAD = ("openFPGALoader", "-b", "ulx3s")
# The slowest times of the three chips that a board may carry.
_SDRAM = SdramSpec(
    part="MT48LC16M16",
    width=16,
    bank_pins=2,
    rows=8192,
    columns=512,
    rcd_ns=21,
    rp_ns=21,
    ras_ns=44,
    rc_ns=66,
    rfc_ns=70,
    refresh_ns=7812.5,
)


def _pinout() -> Pinout:
    gp = [Place(f"GP{n}", ("gpio", 0), f"{n}+") for n in range(28)]
    gn = [Place(f"GN{n}", ("gpio", 0), f"{n}-") for n in range(28)]
    # 14 to 17 also go to the ADC, which only listens. 11 to 13 go to the ESP32, which may drive
    # them, and on PCB v1.7 so do 9 and 10.
    order = [*range(27, 17, -1), *range(8, -1, -1), 9, 10, *range(14, 18), 11, 12, 13]
    return Pinout(
        places=[side[n] for n in order for side in (gp, gn)],
        homes={
            "sclk": [gp[0]],
            "lat": [gp[1]],
            "gclk": [gp[2]],
            "row_en": [gn[0]],
            "row": gn[1:9],
            "row_clk": [gn[1]],
            "row_data": [gn[2]],
            "row_reset": [gn[2]],
            "row_latch": [gn[3]],
            "spi_sck": [gp[26]],
            "spi_mosi": [gn[26]],
            "spi_cs_n": [gp[27]],
            "spi_ready": [gn[27]],
            "sin": gp[3:9] + gp[18:26],
            "sout": gn[18:26],
        },
        on_board={"uart_rx": "USB port US1", "uart_tx": "USB port US1", "led": "LED D0"},
        # The ESP32's GPIO0: left low, it lets the ESP32 take over and reset the FPGA. It is L2
        # up to PCB v3.0, and F1 on v3.1. The other ball is then its enable or its GPIO22, so a
        # pull-up on both suits every revision.
        pulled_up=("L2", "F1"),
        loads=dict.fromkeys(gp[11:14] + gn[11:14], Load("its ESP32", drives=True)),
    )


BOARDS = tuple(
    Board(
        f"ulx3s-{size}f",
        f"ulx3s.ULX3S_{size}F_Platform",
        _pinout(),
        bridge=FT231X,
        programmers=Programmers((_LOAD,), "sram", flash=((*_LOAD, "-f"),)),
        sdram=_SDRAM,
    )
    for size in (12, 25, 45, 85)
)
