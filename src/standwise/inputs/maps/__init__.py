"""Stand maps. These modules load GDAL, GEOS and PROJ, so import them only when there is a map."""
