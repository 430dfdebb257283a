"""Specs, tables and benchmark formats, read into a `Network`.

Each of `tables`, `network`, `formats` and `spec` imports only from those before it.
"""
