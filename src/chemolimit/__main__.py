"""`python -m chemolimit` is the `chemolimit` command."""

from chemolimit.cli import main

main()
