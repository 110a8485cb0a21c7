"""What the models of HUB75 PWM chips share.

All of them shift 16-bit words, keep two banks of gray values and show one line at a time in short
segments. ``chains.Chains`` adds these parts to ``counted``, and a family adds its commands, its
registers and its way of counting.
"""

__all__: list[str] = []
