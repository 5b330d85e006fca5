"""One self-contained HTML page for a certificate or a sweep."""
