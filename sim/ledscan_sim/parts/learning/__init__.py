"""What a family's recognizer is built from. A recognizer reads a description off a capture."""

__all__: list[str] = []
