"""Independent methods. They see the market only as a user does, and nothing of the solver."""
