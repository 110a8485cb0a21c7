"""Rewrites CXXRTL's C++ so that it compiles and runs faster.

CXXRTL writes code for any use. The harness needs less: it makes a design once and never resets it,
and it calls ``eval`` only at clock edges if one pass settles the logic. Each rewrite looks for
lines as Yosys writes them. Where they are not found, the code stays as it is, and is only slower.
"""

import re

__all__ = ["tune"]

_ZERO_REGISTER = re.compile(r"(?m)^\tp_\w+ = wire<\d+>\{0u\};\n")
_COMMIT = re.compile(r"if \(([pi]_\w+)\.commit\(observer\)\) changed = true;")
_CLOCK_EDGE = "bool posedge_p_clk = this->posedge_p_clk();"


def tune(code: str, *, second_clock: bool) -> str:
    """The code, followed by the constant ``one_pass`` for the harness."""
    # Registers are 0 when they are made.
    code = _ZERO_REGISTER.sub("", code)
    one_pass = "bool converged = true;" in code
    if one_pass:
        # Nobody asks whether a register changed, and asking costs a branch for each.
        code = _COMMIT.sub(r"\1.curr = \1.next;", code)
        if not second_clock:
            code = code.replace(_CLOCK_EDGE, "constexpr bool posedge_p_clk = true;")
    return f"{code}constexpr bool one_pass = {str(one_pass).lower()};\n"
