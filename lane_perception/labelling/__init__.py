"""Training labels from unlabelled footage: the lines that many looks, the paint and time agree on."""
