"""What the PWM chips of HUB75 modules share.

Each has 16 outputs of one color and memory for two frames. It takes 16-bit words, and the number of
DCLK rises for which LE is high says what to do with them. A family lists its commands as steps.
"""

__all__: list[str] = []
