"""LED panel controllers for TI's PWM drivers: description, timing plan and gateware."""

from .controller import Controller
from .description import Description
from .driver import Driver
from .errors import InputError
from .plan import Plan, make_plan

__all__ = ["Controller", "Description", "Driver", "InputError", "Plan", "make_plan"]
