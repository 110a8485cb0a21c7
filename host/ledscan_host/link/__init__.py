"""The link to a running board."""

__all__: list[str] = []
