"""From bytes and DataFrames to a `Grid` of cells. No cell has a meaning yet."""
