"""Build a market from a table by following its `Plan`. This step makes no guesses."""
