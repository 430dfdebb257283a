"""What a map shows and where, for the report's SVG and for matplotlib to draw alike.

`plane` puts a result's coordinates on a page, and `scene` chooses the marks and their colours.
`label_placement` then places what depends on the size at which the map is shown, such as names, and
`legend` explains the symbols. Nothing here draws.
"""
