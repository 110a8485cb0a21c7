"""What the drivers of chips without picture memory share.

Such a chip holds one line. The next is shifted in while that is lit, and is latched in the blanking
in which the row changes. A family says how, as a list of steps.
"""

__all__: list[str] = []
