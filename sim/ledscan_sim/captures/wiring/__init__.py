"""Which wire of a capture is which, for ``check`` and ``init --from`` alike."""

__all__: list[str] = []
