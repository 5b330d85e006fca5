"""Tables and JSON text."""
