"""Labelled frames, augmented and made into batches, for every method."""
