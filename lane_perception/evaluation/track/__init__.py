"""The test track: where the warning comes, on simulated drives and on real footage."""
