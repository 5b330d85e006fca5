"""Writing certificates: the two formats, and the choice between them."""
