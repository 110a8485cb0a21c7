"""The errors of the boards."""

from ledscan.lib.errors import InputError

__all__ = ["BuildError", "WishError"]


class BuildError(Exception):
    """A tool failed or is missing, or the design does not fit or misses its timing."""


class WishError(InputError):
    """The board cannot do what ``key`` of the description's ``[board]`` table asks."""

    def __init__(self, key: str, remedy: str) -> None:
        super().__init__(remedy)
        self.key = key
