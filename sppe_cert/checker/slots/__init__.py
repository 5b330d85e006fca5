"""Equilibria of auctions that sell several slots, as docs/spec/slots.md specifies them."""
