"""GIS layers of points, polygons and lines."""
