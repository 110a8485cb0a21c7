"""The browser page of ``map`` and of ``sim --serve``, and its server."""

__all__: list[str] = []
