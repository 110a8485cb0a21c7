"""From a design to a loaded board: build, report and program."""

__all__: list[str] = []
