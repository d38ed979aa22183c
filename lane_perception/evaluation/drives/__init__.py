"""The warning on real drives, held against the events that are marked in them."""
