"""The simulators that run a design, cycle by cycle."""

__all__: list[str] = []
