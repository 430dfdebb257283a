"""Specs, tables, benchmark files and arrays, read into a `Network`.

`load` is the way in for a file, and `arrays` for data in memory. Each of these packages imports
only from those before it:

- `cells` reads text as numbers, ids, dates, durations and formulas;
- `rows` reads a table as places, pairs, links or days;
- `join` makes one `Network` of those, by their ids and coordinates;
- `formats` reads a file's bytes as a table or a graph;
- `spec` reads the YAML spec and the tables that it names;
- `arrays` reads arrays and data frames.

They all share `log` for notes to the user, `limits` on the size of input, `text` for comparing ids
and headers, and `extras` for the optional libraries.
"""
