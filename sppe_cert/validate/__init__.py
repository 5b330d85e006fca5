"""`audit` and `crosscheck`, which test results with checks that are independent of the solver."""
