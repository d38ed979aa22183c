"""Trains and exports the models of lane_perception. Run it from a checkout: `python -m training`."""

WEIGHTS_FILE = "weights.safetensors"
"""In a run's folder. It is written last, so it marks a finished run."""
