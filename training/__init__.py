"""Trains and exports the models of lane_perception. Run it from a checkout: `python -m training`."""
