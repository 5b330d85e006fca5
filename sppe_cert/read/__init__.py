"""Markets and side tables from files."""
