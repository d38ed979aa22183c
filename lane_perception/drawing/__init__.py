"""Pictures of what the pipeline saw."""
