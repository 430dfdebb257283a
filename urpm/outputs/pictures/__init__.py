"""The charts and maps of results, drawn with matplotlib. No other package imports that library.

`figure` puts panels together and renders them in the common `style`. Each other module draws one
kind of panel.
"""
