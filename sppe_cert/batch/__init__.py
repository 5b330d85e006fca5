"""Solving many markets, in this process, in local workers or on Dask."""
