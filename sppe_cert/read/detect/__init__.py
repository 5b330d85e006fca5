"""Examine a table and decide how to read it. All guesses about meaning are made here."""
