"""Benchmarks. Run them with `make bench`, while nothing else runs."""
