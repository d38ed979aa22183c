"""What erfnet and resa share: a class for each place that a line can have, and whether a line is there."""
