"""OpenStreetMap extracts, read as the streets that a driver, a walker or a cyclist may use.

`ways` is the reader, and names the steps. `extract` and `pbf_blocks` vet the file, `scanning` reads
it with osmium, and `cutting` makes lines of its ways. `access`, `speeds` and `quantities` say what
the tags mean.
"""
