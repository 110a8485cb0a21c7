"""A simulated board: a design, the engine that runs it, its panel and a host."""

from .simulated import SimulatedBoard

__all__ = ["SimulatedBoard"]
