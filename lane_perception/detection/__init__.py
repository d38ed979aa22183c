"""From an image to lane lines in pixels."""
