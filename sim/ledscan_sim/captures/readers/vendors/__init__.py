"""Readers for the binary files of analyzers' own programs, which store each channel apart."""

__all__: list[str] = []
