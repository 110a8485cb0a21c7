"""The names that ``check`` and ``serving`` import from here."""

from ..arguments import add_design_arguments, add_view_arguments
from ..output import emit, rates_line, table, violation_lines, violations_as_json

__all__ = [
    "add_design_arguments",
    "add_view_arguments",
    "emit",
    "rates_line",
    "table",
    "violation_lines",
    "violations_as_json",
]
