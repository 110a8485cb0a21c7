"""What the platforms of amaranth-boards do not say: their bridges, and how to write their flash.

Both tables go by the platform's module. A board that has a file of its own here is not in them.
"""

from .base import Programmers
from .bridge import FT231X, FT2232H

__all__ = ["BRIDGES", "PROGRAMMERS"]

BRIDGES = {
    "ecp5_5g_evn": FT2232H,
    # Later revisions have an FT4232H, which makes the same rates.
    "ecpix5": FT2232H,
    "ice40_hx8k_b_evn": FT2232H,
    "icepi_zero": FT231X,
    "icestick": FT2232H,
    "nandland_go": FT2232H,
    "versa_ecp5": FT2232H,
}

_WRITES_FLASH = Programmers(memory="flash")
_FLASH_BY_JTAG = Programmers(memory="sram", flash=(("openFPGALoader", "-c", "ft2232", "-f"),))

PROGRAMMERS = {
    "blackice": Programmers(memory="sram"),
    "blackice_ii": Programmers(memory="sram"),
    "butterstick": Programmers((("dfu-util", "-d", "1209:5af1", "-a", "0", "-D"),), "flash"),
    "ecp5_5g_evn": Programmers(memory="sram", flash=(("openFPGALoader", "-b", "ecp5_evn", "-f"),)),
    "ecpix5": _FLASH_BY_JTAG,
    "fomu_hacker": _WRITES_FLASH,
    "fomu_pvt": _WRITES_FLASH,
    "ice40_hx1k_blink_evn": _WRITES_FLASH,
    "ice40_hx8k_b_evn": Programmers(
        memory="sram", flash=(("iceprog",), ("openFPGALoader", "-b", "ice40_generic", "-f"))
    ),
    "ice40_up5k_b_evn": _WRITES_FLASH,
    "icebreaker_bitsy": _WRITES_FLASH,
    "icepi_zero": _WRITES_FLASH,
    "icestick": _WRITES_FLASH,
    "icesugar": _WRITES_FLASH,
    "icesugar_nano": _WRITES_FLASH,
    "icesugar_pro": _WRITES_FLASH,
    "logicbone": _WRITES_FLASH,
    "nandland_go": _WRITES_FLASH,
    "orangecrab_r0_1": _WRITES_FLASH,
    "orangecrab_r0_2": _WRITES_FLASH,
    "supercon19badge": _WRITES_FLASH,
    "tinyfpga_bx": _WRITES_FLASH,
    # It has no USB port, so this needs an FTDI cable on its flash pins.
    "upduino_v1": Programmers((("iceprog",),), "flash"),
    "upduino_v2": _WRITES_FLASH,
    "upduino_v3": _WRITES_FLASH,
    "versa_ecp5": _FLASH_BY_JTAG,
}
