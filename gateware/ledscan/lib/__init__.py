"""What every other folder uses: small logic, a queue, RAM, clock arithmetic and the target."""

__all__: list[str] = []
