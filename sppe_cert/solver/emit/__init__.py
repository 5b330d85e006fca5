"""Writing what the solver found as the parts of a certificate."""
