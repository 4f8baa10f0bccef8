"""Local rules: groups of blocks that they tie together are solved as single blocks."""
