"""From a table to its `Plan`. Every guess of the reader is made here."""
