"""The Colorlight 5A-75B: an ECP5 with eight HUB75 connectors and no serial bridge."""

from ledscan.lib.target import SdramSpec

from .base import Board, Programmers
from .hub75 import DATA, PIN_NUMBERS, Hub75Port
from .pinout import Pinout, Place

__all__ = ["BOARDS"]

_LOAD = ("openFPGALoader", "-c", "ft232")
# A card's flash may come with its blocks protected.
_PROGRAMMERS = Programmers((_LOAD,), "sram", flash=((*_LOAD, "-f", "--unprotect-flash"),))
_POWER_UP = (
    "The card's buffers always drive the connectors, so pull resistors there do nothing. Until "
    "--program --flash replaces it, the factory bitstream sends its own HUB75 signals after every "
    "power-up. While any bitstream loads, expect the outputs to be low. Keep the LEDs' supply off "
    "until this design runs."
)


def _pinout() -> Pinout:
    def hub75(number: int, *pins: int) -> list[Place]:
        return [Place(f"J{number} pin {pin}", ("j", number), str(pin)) for pin in pins]

    # Only these six differ between the connectors. The others are the same on all eight.
    data = [place for number in range(1, 9) for place in hub75(number, 1, 2, 3, 5, 6, 7)]
    address = hub75(1, 9, 10, 11, 12, 8)
    clk, stb, oe = hub75(1, 13, 14, 15)
    # Project Trellis knows no pad register for ball M9, and ecppack crashes on one.
    usable = [place for place in data if place not in hub75(4, 5)]
    signals = {
        name: [
            place for number in range(1, 9 if name in DATA else 2) for place in hub75(number, pin)
        ]
        for name, pin in PIN_NUMBERS.items()
    }
    return Pinout(
        places=[*reversed(usable), *reversed(address), oe, stb, clk],
        homes={
            "sclk": [clk],
            "lat": [stb],
            "gclk": [oe],
            "row": address,
            "row_clk": [address[0]],
            "row_latch": [address[1]],
            "row_data": [address[2]],
            "sin": data,
            # HUB75 has no row enable. Here it is on the panel's own cable up to five chains.
            "row_en": [data[5]],
        },
        on_board={"uart_rx": "J19 KEY+", "uart_tx": "J19 DATA_LED-", "led": "DATA_LED"},
        no_inputs="its panel connectors are behind 74HC245 buffers that only drive outward",
        unregistered=("M9",),
        hub75=Hub75Port(signals),
        output_v=5.0,
        power_up=_POWER_UP,
    )


BOARDS = (
    Board(
        "colorlight-5a75b-r7",
        "colorlight_5a75b_r7_0.Colorlight_5A75B_R70Platform",
        _pinout(),
        programmers=_PROGRAMMERS,
        # Two chips side by side: this one, or the faster M12L16161A.
        sdram=SdramSpec(part="W9816G6JH"),
    ),
)
