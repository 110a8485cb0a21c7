"""For each rule, its likely cause, and the rules that may break because it did."""

from ..parts.hookup import Causes

__all__ = ["CAUSES"]

_CLOSE = "A row is left open: precharge all banks first."

CAUSES: Causes = {
    "power-up": (
        "A command comes too early, or the pins start low: send NOP for the first 200 us.",
        ("init-order", "mode-reserved"),
    ),
    "init-order": (
        "Start-up is cut short: precharge all banks, refresh eight times and set the mode.",
        (),
    ),
    "mode-reserved": (
        "The mode word is wrong, or address pins are swapped.",
        ("contention", "turnaround", "write-undriven"),
    ),
    "mode-open": (_CLOSE, ()),
    "refresh-open": (_CLOSE, ()),
    "bank-open": ("A row is opened over another: precharge the bank first.", ("tRC",)),
    "bank-closed": ("No row is open: activate it again after each precharge or refresh.", ()),
    "address": ("The controller is made for a larger part, or leaves unused pins high.", ()),
    "auto-precharge": (
        "A10 is high in a READ or WRITE: keep it low, or let the burst and precharge finish.",
        ("bank-closed", "tRP"),
    ),
    "burst-stop": ("WE# is low between commands, or BURST STOP is misplaced: send NOP.", ()),
    "contention": (
        "The controller drives DQ during a read: wait until the last word has come out.",
        ("turnaround",),
    ),
    "turnaround": ("DQ changes hands too fast: leave it undriven for one clock.", ()),
    "write-undriven": ("DQ is enabled late, or the burst is longer than the data.", ()),
    "tCK": ("The clock does not suit the CAS latency: change one of them.", ()),
    "tRCD": ("A row is used too soon: wait longer after ACTIVATE.", ()),
    "tRP": ("A bank is used too soon: wait longer after its precharge.", ("tRC",)),
    "tRAS": ("A row is closed too soon: wait longer after ACTIVATE.", ("tRC",)),
    "tRAS-max": ("A row stays open: close it for each refresh.", ("refresh-gap", "tREF")),
    "tRC": ("One bank's rows follow each other too fast: wait longer between them.", ()),
    "tRFC": ("A refresh is cut short: send NOP for longer after it.", ()),
    "tRRD": ("Two banks are opened too close together: put a NOP between them.", ()),
    "tMRD": ("A command follows the mode too soon: put a NOP between them.", ()),
    "tWR": ("A row is closed on its last written word: put a NOP before PRECHARGE.", ()),
    "refresh-gap": ("Refresh is held up: let it go ahead of reads and writes.", ("tREF",)),
    "tREF": ("Refresh is too rare: shorten its interval.", ()),
}
