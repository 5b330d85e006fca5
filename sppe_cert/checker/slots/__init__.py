"""Checks equilibria of auctions that sell several slots, as specified in docs/spec/slots.md."""
