"""The charts and maps of results, drawn with matplotlib. No other package imports that library."""
