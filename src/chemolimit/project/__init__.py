"""A project folder: what it holds, what must run, and how a run starts and ends."""
