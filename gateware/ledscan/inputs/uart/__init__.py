"""The serial port: its bits, the packets in its bytes, and the replies."""

__all__: list[str] = []
