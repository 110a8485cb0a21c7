"""Frames in SDRAM, for pictures that block RAM cannot hold. See docs/sdram.md."""

__all__: list[str] = []
