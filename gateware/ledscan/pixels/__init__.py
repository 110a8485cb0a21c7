"""From a pixel that comes in to a grayscale value: frames, addressing and color."""

__all__: list[str] = []
