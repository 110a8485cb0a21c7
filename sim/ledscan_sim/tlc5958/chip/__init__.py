"""The blocks inside a TLC5958."""

__all__: list[str] = []
