"""Specs, tables and benchmark formats, read into a `Network`."""
