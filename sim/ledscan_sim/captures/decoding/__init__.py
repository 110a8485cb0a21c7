"""The one decoder of ``check`` and ``init --from``: at which moment each wire is read."""

__all__: list[str] = []
