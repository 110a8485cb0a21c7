"""Each board's connectors, and where the signals go by default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

__all__ = ["COLORLIGHT", "ICEBREAKER", "ULX3S", "Layout", "Place"]


@dataclass(frozen=True)
class Place:
    """A connector pin: its label on the board, and its name in the Amaranth platform."""

    label: str
    connector: tuple[str, int]
    pin: str


@dataclass(frozen=True)
class Layout:
    """Where a board takes signals.

    Attributes
    ----------
    places
        Every usable connector pin, in the order in which they go to signals that have no home.
    homes
        The usual place of each bit of a pin. Where two want the same, the earlier entry gets it.
    on_board
        The labels of ``uart_rx``, ``uart_tx`` and ``led``, whose balls the platform knows.
    no_inputs
        Why the connectors cannot be read, if that is so.
    held_high
        Balls that other parts of the board need high.
    """

    places: Sequence[Place]
    homes: Mapping[str, Sequence[Place]]
    on_board: Mapping[str, str]
    no_inputs: str | None = None
    held_high: tuple[str, ...] = ()


def _icebreaker() -> Layout:
    def pmod(number: int, *pins: int) -> list[Place]:
        name = ("PMOD1A", "PMOD1B", "PMOD2")[number]
        return [Place(f"{name} pin {pin}", ("pmod", number), str(pin)) for pin in pins]

    a, b = (pmod(number, 1, 2, 3, 4, 7, 8, 9, 10) for number in (0, 1))
    # Until it is snapped off, PMOD2 carries five LEDs and three buttons. A pressed button fights
    # an output, so those come last of all.
    leds, buttons = pmod(2, 1, 2, 3, 7, 8), pmod(2, 4, 9, 10)
    return Layout(
        places=[*reversed(a + b), *leds, *buttons],
        homes={
            "sclk": [a[0]],
            "lat": [a[1]],
            "gclk": [a[2]],
            "row_en": [a[6]],
            "row": [a[7], *b[:4]],
            "row_clk": [a[7]],
            "row_data": [b[0]],
            "row_latch": [b[1]],
            # The order of a Pmod SPI port, with "ready" in place of MISO.
            "spi_cs_n": [b[4]],
            "spi_mosi": [b[5]],
            "spi_ready": [b[6]],
            "spi_sck": [b[7]],
            "sin": a[3:6] + b[4:],
            "sout": b[:3:-1],
        },
        on_board={"uart_rx": "USB serial port", "uart_tx": "USB serial port", "led": "red LED"},
    )


def _ulx3s() -> Layout:
    gp = [Place(f"GP{n}", ("gpio", 0), f"{n}+") for n in range(28)]
    gn = [Place(f"GN{n}", ("gpio", 0), f"{n}-") for n in range(28)]
    # 14 to 17 also go to the ADC, which only listens. 11 to 13 go to the ESP32, which may drive
    # them, and on PCB v1.7 so do 9 and 10.
    order = [*range(27, 17, -1), *range(8, -1, -1), 9, 10, *range(14, 18), 11, 12, 13]
    return Layout(
        places=[side[n] for n in order for side in (gp, gn)],
        homes={
            "sclk": [gp[0]],
            "lat": [gp[1]],
            "gclk": [gp[2]],
            "row_en": [gn[0]],
            "row": gn[1:9],
            "row_clk": [gn[1]],
            "row_data": [gn[2]],
            "row_latch": [gn[3]],
            "spi_sck": [gp[26]],
            "spi_mosi": [gn[26]],
            "spi_cs_n": [gp[27]],
            "spi_ready": [gn[27]],
            "sin": gp[3:9] + gp[18:26],
            "sout": gn[18:26],
        },
        on_board={"uart_rx": "USB port US1", "uart_tx": "USB port US1", "led": "LED D0"},
        # The ESP32's GPIO0: left low, it lets the ESP32 take over and reset the FPGA.
        held_high=("L2",),
    )


def _colorlight() -> Layout:
    def hub75(number: int, *pins: int) -> list[Place]:
        return [Place(f"J{number} pin {pin}", ("j", number), str(pin)) for pin in pins]

    # Only these six differ between the connectors. The others are the same on all eight.
    data = [place for number in range(1, 9) for place in hub75(number, 1, 2, 3, 5, 6, 7)]
    address = hub75(1, 9, 10, 11, 12, 8)
    clk, stb, oe = hub75(1, 13, 14, 15)
    # Project Trellis knows no pad register for ball M9, and ecppack crashes on one.
    usable = [place for place in data if place not in hub75(4, 5)]
    return Layout(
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
    )


ICEBREAKER = _icebreaker()
ULX3S = _ulx3s()
COLORLIGHT = _colorlight()
