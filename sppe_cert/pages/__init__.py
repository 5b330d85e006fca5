"""Build the HTML report, a single page that lays out the sentences and tables from `present`."""
