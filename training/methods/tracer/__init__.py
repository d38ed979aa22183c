"""Tracer, the default detector: any number of lines, from any camera."""
