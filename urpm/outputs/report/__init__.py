"""The report: one HTML page that needs no scripts, no network and no other file."""
