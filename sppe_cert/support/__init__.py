"""The package's exception classes, and small helpers that do not depend on markets."""
