"""The plan: every number that the gateware is built from, and the figures that follow."""

from .choice import make_plan
from .figures import PLAN_HINT, Plan

__all__ = ["PLAN_HINT", "Plan", "make_plan"]
