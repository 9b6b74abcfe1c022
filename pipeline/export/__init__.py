"""A cube as one tidy table, in CSV, Excel or Parquet; or whole, in netCDF."""
