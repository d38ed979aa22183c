"""Cameras and image lines: the plain types that every stage shares."""
