"""One run: its settings, its time budget and the order of its stages."""
