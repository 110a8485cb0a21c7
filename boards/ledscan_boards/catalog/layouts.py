"""Each board's connectors, and where the signals go by default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..fpga.balls import connector_ball, open_drain_balls, resource_balls

__all__ = ["COLORLIGHT", "ICEBREAKER", "ROLES", "ULX3S", "Layout", "Place", "derive_layout"]

# The other chips' pins take the homes of their counterparts on the TLC5958.
ROLES = {"dclk": "sclk", "gsclk": "gclk", "din": "sin", "dout": "sout"}
ROLES |= dict.fromkeys(("xlat", "latch", "xlatch"), "lat")


@dataclass(frozen=True)
class Place:
    """A connector pin: its label on the board, and its name in the Amaranth platform."""

    label: str
    connector: tuple[str, int | str]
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
    unusable
        Why a ball cannot carry a signal.
    """

    places: Sequence[Place]
    homes: Mapping[str, Sequence[Place]]
    on_board: Mapping[str, str]
    no_inputs: str | None = None
    held_high: tuple[str, ...] = ()
    unusable: Mapping[str, str] = field(default_factory=dict)


def derive_layout(platform: Any) -> Layout:
    """Any platform's connector pins in order, those that the board also uses last."""
    resources = resource_balls(platform)
    on_board = {"uart_rx": "serial port", "uart_tx": "serial port", "led": "first LED"}
    on_board = {name: label for name, label in on_board.items() if name in resources}
    vital = [ball.name for name, ball in resources.items() if "flash" in name or "usb" in name]
    vital += [resources[name].name for name in (platform.default_clk,) if name in resources]
    shared = {ball.name for ball in resources.values()}
    places: dict[str, Place] = {}
    for key, connector in platform.connectors.items():
        for pin in connector.mapping:
            ball = connector_ball(platform, key, pin)
            if ball not in (*vital, *open_drain_balls(platform)):
                places.setdefault(ball, Place(f"{key[0]}_{key[1]}:{pin}", key, pin))
    order = sorted(places, key=lambda ball: ball in shared)
    return Layout(places=[places[ball] for ball in order], homes={}, on_board=on_board)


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
        unusable={"M9": "the open toolchain cannot give it a pad register"},
    )


ICEBREAKER = _icebreaker()
ULX3S = _ulx3s()
COLORLIGHT = _colorlight()
