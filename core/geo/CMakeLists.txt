driftless_library(geo PUBLIC driftless::landmarks driftless::roads PRIVATE GDAL::GDAL)
