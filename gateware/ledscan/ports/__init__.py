"""The ways in which a larger design hands pixels to a controller."""

__all__: list[str] = []
