"""What the models share of chips that tell commands apart by the clocks counted in a latch pulse.

Such a chip shifts words through a chain, keeps a picture, and shows the next one at Vsync.
``chains.CountedChains`` takes its pins and ``diagnosis.CountedDiagnosis`` holds it against a panel.
Nothing here knows a chip: names, widths and limits come in a ``chains.Port``.
"""

__all__: list[str] = []
