"""What every other folder uses: small logic, a queue, RAM, clock arithmetic and the target."""

import time

__all__: list[str] = []

# A source file that changed after this may not be the code that is running.
IMPORTED_AT = time.time()
