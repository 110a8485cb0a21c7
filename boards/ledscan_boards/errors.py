"""The error for a build or an upload that went wrong."""

__all__ = ["BuildError"]


class BuildError(Exception):
    """A tool failed or is missing, or the design does not fit or misses its timing."""
