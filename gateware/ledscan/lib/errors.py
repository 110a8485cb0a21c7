"""The error for input that the user can mend."""

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad input. The message names the file, the key, the value and the remedy."""
