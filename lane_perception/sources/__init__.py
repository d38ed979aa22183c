"""Frames from videos, pictures, bags and image messages."""
