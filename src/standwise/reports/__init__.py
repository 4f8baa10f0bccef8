"""Results as files and as text. Knows nothing of methods."""
