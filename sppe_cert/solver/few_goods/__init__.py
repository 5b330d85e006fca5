"""The paper's solver, for few types of goods. It searches the top bids λ, on a dense table."""
