"""The ledscan command line, and the link to a running board."""

from .link import Link
from .port import LinkError
from .status import Status

__all__ = ["Link", "LinkError", "Status"]
