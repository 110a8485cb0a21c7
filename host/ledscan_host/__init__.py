"""The ledscan command line, and the link to a running board."""

import gc

# Importing makes many objects and no garbage, and searching them takes a quarter of its time.
_was_collecting = gc.isenabled()
gc.disable()
try:
    from .link.port import LinkError
    from .link.session import Link
    from .link.status import Status
finally:
    if _was_collecting:
        gc.enable()

__all__ = ["Link", "LinkError", "Status"]
