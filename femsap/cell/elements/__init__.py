"""Π by adaptive finite elements of high order, with an upper and a lower bound."""
