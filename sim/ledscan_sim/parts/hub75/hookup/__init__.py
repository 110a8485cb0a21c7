"""What the hook-ups of the HUB75 families share."""

__all__: list[str] = []
