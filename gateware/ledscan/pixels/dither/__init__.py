"""Dithering: the bits of gray that one PWM period cannot show are spread over several."""

__all__: list[str] = []
