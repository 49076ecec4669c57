"""One streaming reader for the stacks that microscopes write."""

from chemolimit.io.stacks.formats import is_stack, open_stack
from chemolimit.io.stacks.stack import Stack

__all__ = ["Stack", "is_stack", "open_stack"]
