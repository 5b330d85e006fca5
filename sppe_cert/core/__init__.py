"""The market and its exact numbers."""
