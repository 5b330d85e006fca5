"""One equilibrium of a table of values, by complementary pivots from the first-price one."""
