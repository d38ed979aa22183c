"""A rendered road with exact truth, and the manoeuvres driven on it."""
