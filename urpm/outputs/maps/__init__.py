"""What a map shows and where, for the report's SVG and for matplotlib to draw alike.

`plane` puts a result's coordinates on a page, after `flattening` any degrees, or those that
`graph_layout` makes up. `scene` chooses the marks, their colours and their `tooltips`, less the
detail that `thinning` leaves out. `label_placement` then places what depends on the size at which
the map is shown, such as names in `blank_space`, and `legend` explains the symbols. Nothing here
draws.
"""
