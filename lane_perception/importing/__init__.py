"""Making model folders of published detectors."""
