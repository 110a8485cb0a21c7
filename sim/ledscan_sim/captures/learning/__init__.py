"""Learns a description from a capture of a controller that lights the panel."""

__all__: list[str] = []
