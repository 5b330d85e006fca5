"""Markets from files, folders and DataFrames, in three steps that each have a folder.

`containers` turns bytes into cells, and knows nothing of markets. `detect` looks at the cells, and
returns a `Plan` or raises a `Doubt`. `building` follows the plan, and guesses nothing. The last two
ask a `Table` for its `names` and `amounts`. `advice` tries a doubt's readings before it shows them.
"""
