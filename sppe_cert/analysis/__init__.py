"""Questions around a solve: audits, comparisons, sweeps and reports."""
