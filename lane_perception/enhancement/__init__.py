"""What helps a detector in hard conditions: deblurring, the low-light path, and their gates."""
