"""The ledscan command line, and the link to a running board."""

from .link.port import LinkError
from .link.session import Link
from .link.status import Status

__all__ = ["Link", "LinkError", "Status"]
