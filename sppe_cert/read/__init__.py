"""Read markets from files, folders and DataFrames, in three steps that each have a subpackage.

`containers` turns bytes into a grid of cells, and knows nothing about markets. `detect` examines
the cells and returns a `Plan`, which says how to read them, or raises a `Doubt`, which is an error
with options that might fix it. `building` follows the plan and makes no guesses.

`names` and `amounts` parse a table's columns for the last two steps. `advice` collects the open
questions into one error.
"""
