"""Draft a spec from the user's own files. `draft.py` has the steps, in order."""
