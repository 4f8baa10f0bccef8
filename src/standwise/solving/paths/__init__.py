"""Solves a forest whose alternatives are too many to list, on its network of states."""
