"""Pictures that come in, and the drawings that go out."""

__all__: list[str] = []
