"""The MPS and LP formats of general integer programs."""
