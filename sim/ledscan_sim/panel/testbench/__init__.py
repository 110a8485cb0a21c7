"""What a user's testbench needs of the panel: its pins, and proof that a frame was shown."""

__all__: list[str] = []
