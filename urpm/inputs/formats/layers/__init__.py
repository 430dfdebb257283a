"""GIS layers of points, polygons and lines.

`geojson` reads GeoJSON by itself. `gis_layers` reads GeoPackages, shapefiles and FlatGeobuf through
GDAL, and shares `geometry` with GeoDataFrames. All turn their shapes into places or streets with
`shapes`.

GDAL is shown only the checked copies that `files`, `geopackage` and `shapefile` make. `features`
calls it for one layer, and `dbf_encoding` decodes a shapefile's text. `pages` notices GeoJSON that
a server cut short.
"""
