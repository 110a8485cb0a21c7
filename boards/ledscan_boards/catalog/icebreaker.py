"""The iCEBreaker: an iCE40 UP5K with three Pmod connectors and an FT2232H."""

from .base import Board, Programmers
from .bridge import FT2232H
from .hub75 import Hub75Port
from .pinout import Load, Pinout, Place

__all__ = ["BOARDS"]


def _pinout() -> Pinout:
    def pmod(number: int, *pins: int) -> list[Place]:
        name = ("PMOD1A", "PMOD1B", "PMOD2")[number]
        return [Place(f"{name} pin {pin}", ("pmod", number), str(pin)) for pin in pins]

    a, b = (pmod(number, 1, 2, 3, 4, 7, 8, 9, 10) for number in (0, 1))
    # Until it is snapped off, PMOD2 carries five LEDs and three buttons. A pressed button fights
    # an output, so those come last of all.
    leds, buttons = pmod(2, 1, 2, 3, 7, 8), pmod(2, 4, 9, 10)
    # The LED panel Pmod, which takes both PMOD1A and PMOD1B.
    names = ("R1", "G1", "B1", "R2", "G2", "B2", "A", "B", "C", "D", "OE", "LAT", "CLK", "E")
    panel = {name: [place] for name, place in zip(names, a[:3] + a[4:7] + b, strict=True)}
    return Pinout(
        places=[*reversed(a + b), *leds, *buttons],
        homes={
            "sclk": [a[0]],
            "lat": [a[1]],
            "gclk": [a[2]],
            "row_en": [a[6]],
            "row": [a[7], *b[:4]],
            "row_clk": [a[7]],
            "row_data": [b[0]],
            "row_reset": [b[0]],
            "row_latch": [b[1]],
            # The order of a Pmod SPI port, with "ready" in place of MISO.
            "spi_cs_n": [b[4]],
            "spi_mosi": [b[5]],
            "spi_ready": [b[6]],
            "spi_sck": [b[7]],
            "sin": a[3:6] + b[4:],
            "sout": b[:3:-1],
        },
        hub75=Hub75Port(panel, spare=pmod(0, 4, 10)),
        on_board={"uart_rx": "USB serial port", "uart_tx": "USB serial port", "led": "red LED"},
        loads=dict.fromkeys(leds, Load("an LED on its snap-off section"))
        | dict.fromkeys(buttons, Load("a button on its snap-off section", drives=True)),
    )


BOARDS = (
    Board(
        "icebreaker",
        "icebreaker.ICEBreakerPlatform",
        _pinout(),
        bridge=FT2232H,
        programmers=Programmers((("iceprog",), ("openFPGALoader", "-b", "ice40_generic")), "flash"),
    ),
)
