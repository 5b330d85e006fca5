"""The report: a result as one HTML page, laid out from the words and tables of `present`."""
