"""The iCE40 and the ECP5: their devices, PLLs, pads and RAM."""

__all__: list[str] = []
