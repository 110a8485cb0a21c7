"""Judges recordings of a controller's pins."""

__all__: list[str] = []
