"""What the models of chips without picture memory are built from."""

__all__: list[str] = []
