"""A rendered road with exact truth: training pictures and test drives."""
