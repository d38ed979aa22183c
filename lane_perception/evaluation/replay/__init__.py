"""Replaying bags offline, with a report for each and an index for a fleet."""
