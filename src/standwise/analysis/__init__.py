"""Questions that take several runs to answer. Knows nothing of terminals."""
