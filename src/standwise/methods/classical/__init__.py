"""The algorithms that Bare and Norman's bulletin ran or reviewed."""
