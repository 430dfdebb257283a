"""The formats of published benchmark collections: OR-Library, TSPLIB and TNTP.

An OR-Library or TSPLIB file is a whole problem, and is loaded in place of a spec. A TNTP file is
one table, which a spec names.
"""
