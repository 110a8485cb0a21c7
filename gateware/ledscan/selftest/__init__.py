"""The self-test: a chip family writes a script, the tester runs it, and the host reads it."""

__all__: list[str] = []
