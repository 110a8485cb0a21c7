"""Readers for the files of logic analyzers and simulators."""

__all__: list[str] = []
