"""Output of the Forest Vegetation Simulator, as alternatives."""
