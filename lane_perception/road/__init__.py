"""Camera, calibration, tracking and departure: metres and seconds, no I/O."""
