"""Everything that turns an answer into something to read or to keep.

Start at `answers/`, where each kind of answer says what it prints, draws and writes. It puts that
together from the sentences of `text/` and the tables of `tables/`, as the plain `sections` that
`terminal`, `notebook` and `report/` lay out.

`maps/` decides what a map shows, and `pictures/` draws with matplotlib, both in the `colours`.
`exports/` makes files for other programs, and `files` checks an output's path and writes it there.
`artifacts/` stores answers as .npz.
"""
