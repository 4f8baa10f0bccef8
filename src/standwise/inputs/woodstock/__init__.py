"""Models in Woodstock's text format, read into a network of states and the rules on it."""
