"""Turn files and DataFrames into a `Grid` of cells, without interpreting the cells."""
