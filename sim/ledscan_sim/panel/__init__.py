"""The virtual panel: chip models, row switches and the light of the LEDs."""

__all__: list[str] = []
