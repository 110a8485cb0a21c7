"""The plan: every number that the gateware is built from, and the figures that follow."""

from .choice import make_plan
from .figures import Plan

__all__ = ["Plan", "make_plan"]
