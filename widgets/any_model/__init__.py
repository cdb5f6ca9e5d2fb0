"""What pages share for any model: its controls and question, its paths, a race and a sweep."""
