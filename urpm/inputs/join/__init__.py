"""Places and connections, joined by id and checked, to make a `Network`."""
