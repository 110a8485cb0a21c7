"""The package's version, which the build reads from here. CONTRIBUTING.md says when it moves."""

__version__ = "0.3.0"
