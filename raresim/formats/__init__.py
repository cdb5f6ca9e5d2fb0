"""Chains in files. `reading` chooses a reader, and every reader returns a `Listing`."""
