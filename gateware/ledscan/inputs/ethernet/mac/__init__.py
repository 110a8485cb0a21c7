"""Frames to and from the PHY: all that runs on its 125 MHz clock, in the domain ``eth``.

That domain has no reset, and its clock may be slow or stop. The core never waits for it.
"""

__all__: list[str] = []
