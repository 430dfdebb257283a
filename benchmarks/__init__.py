"""The benchmarks behind `docs/performance.md`. Run `make bench` while nothing else runs.

- `sections/` has the measurements that can be chosen on the command line. Each prints a table.
- `instances/` reads the published problems and generates the made-up ones.
- `harness/` times urpm or another solver in a process of its own, and prints the tables.

To add a measurement, write a function in `sections/` and list it in `__main__.py`.
"""
