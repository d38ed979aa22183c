"""Trains and exports the models of lane_perception. Run it from a checkout: `python -m training`."""

from lane_perception.aliases import keep_old_paths
from training.moved import MOVED

WEIGHTS_FILE = "weights.safetensors"
"""In a run's folder. It is written last, so it marks a finished run."""

keep_old_paths(__name__, MOVED)
