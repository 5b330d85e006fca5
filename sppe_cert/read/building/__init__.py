"""From a table and its `Plan` to a market. Nothing is guessed here."""
