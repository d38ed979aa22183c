"""Layers, targets and losses that several methods share."""
