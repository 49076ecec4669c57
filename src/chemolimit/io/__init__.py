"""Stacks, tables and results on disk: the only code that knows file formats."""
