"""Lane lines in metres and a lane departure warning, from one camera."""

__version__ = "0.1.0"
