"""LED panel controllers for TI's PWM drivers: description, timing plan and gateware."""

from .controller import Controller
from .description import Description
from .errors import InputError
from .plan import Plan, make_plan

__all__ = ["Controller", "Description", "InputError", "Plan", "make_plan"]
