"""Studies: a baseline and named scenarios from one file, with calibration and a memo."""
