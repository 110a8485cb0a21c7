"""The ways in which pixels reach a board."""

__all__: list[str] = []
