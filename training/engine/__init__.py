"""The one trainer: runs, checkpoints, validation and export."""
