"""Finds a module's wiring from a user's answers, and writes it as a description."""

__all__: list[str] = []
