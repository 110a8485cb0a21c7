"""Pixels that come in any order and in parts, as network packets bring them."""

from amaranth.lib import data, stream

__all__ = ["patch_signature"]


def patch_signature(color: data.Layout, pixels: int) -> stream.Signature:
    """Changes to the picture, at up to one a cycle, seen from their source.

    Whatever is not patched keeps its last value. Nothing shows until a ``push``.

    Attributes
    ----------
    index
        The pixel, as ``y * width + x``. It is always inside the picture.
    mask
        Bit n says that byte n of the pixel is given, in the order of the wire: red first, and a
        16-bit color's high byte first.
    push
        This is no pixel: it ends a frame, which is then shown whole.
    """
    return stream.Signature(
        data.StructLayout(
            {"color": color, "index": range(pixels), "mask": color.size // 8, "push": 1}
        )
    )
