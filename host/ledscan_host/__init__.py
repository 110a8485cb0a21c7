"""The ledscan command line."""

__all__: list[str] = []
