"""The network around a simulated card: a PHY at its RGMII pins, and a computer's packets."""

__all__: list[str] = []
