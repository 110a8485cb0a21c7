"""Recognizes the row-pulse chips from their profiles, and makes a profile for any other chip."""

__all__: list[str] = []
