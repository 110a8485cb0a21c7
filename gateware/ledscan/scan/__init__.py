"""The multiplexed scan: bursts of the grayscale clock, and the row drivers."""

__all__: list[str] = []
