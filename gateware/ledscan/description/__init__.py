"""What the user writes: the tables of a description, its files, and the layout that follows."""

__all__: list[str] = []
