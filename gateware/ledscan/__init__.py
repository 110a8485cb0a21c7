"""Controllers for LED panels with TI or HUB75 PWM chips: description, timing plan and gateware."""

from .controller import Controller
from .driver import Driver
from .lib.errors import InputError
from .lib.tools import use_yowasp
from .lib.version import __version__ as __version__
from .load import Description
from .plan import Plan, make_plan

__all__ = ["Controller", "Description", "Driver", "InputError", "Plan", "make_plan", "use_yowasp"]
