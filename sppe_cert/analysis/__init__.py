"""Figures that are derived from verified results. The package `present` puts them in words."""
