"""The modules that make up the benchmark."""
