"""The boards, a file each."""

__all__: list[str] = []
