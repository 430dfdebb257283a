"""GIS layers of points, polygons and lines.

`geojson` reads GeoJSON by itself. `gis_layers` reads GeoPackages, shapefiles and FlatGeobuf through
GDAL, which it shows only the checked copies that `files`, `geopackage` and `shapefile` make. Both
turn their shapes into places or streets with `shapes`.
"""
