"""What any chip model is built from."""

__all__: list[str] = []
