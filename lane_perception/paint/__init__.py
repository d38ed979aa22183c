"""Checks each detected line against the picture: is there paint, how wide, and of what colour."""
