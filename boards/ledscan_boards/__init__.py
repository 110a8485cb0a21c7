"""Boards for ledscan: pins, PLLs, pads, vendor RAM, the toolchain and programming."""

__all__: list[str] = []
