"""Limits on input. They lie far above real networks, and turn a runaway file into a message."""

FILE_BYTES = 1_000_000_000  # of a table's file, once it is decompressed
SPEC_BYTES = 50_000_000
UNZIPPED_BYTES = 2_000_000_000  # of a workbook, an OpenStreetMap extract or a zip of layers
NESTING = 32  # levels of YAML or XML, or of a formula's brackets
FORMULA_CHARACTERS = 2_000  # enough to add a column for each year of age
FORMULA_DEPTH = 150  # operations that each take the result of the last
ALIAS_VALUES = 2_000_000  # values that a spec may repeat through YAML aliases
UNLINKED_VERTICES = 100_000  # vertices that a header may announce beyond those that its file names

# About how many bytes of memory one byte of input takes while it is read.
MEMORY_PER_BYTE = 15
MEMORY_PER_UNZIPPED_BYTE = 3  # less, since most of a workbook is markup that is not kept
MEMORY_PER_REPEATED_BYTE = 7  # of text that a file stores once and puts in many cells
