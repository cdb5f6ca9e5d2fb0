"""Questions about time, for any chain: a deadline, or the long run. Start at `asking.py`."""
