"""Alternatives grown from yield curves."""
