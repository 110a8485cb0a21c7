"""The chip families, a folder each. ``base`` says what one provides and ``catalog`` lists them."""

__all__: list[str] = []
