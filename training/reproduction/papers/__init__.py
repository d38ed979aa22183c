"""One module for each paper. It has `METHODS`, `TABLES`, and `score(study, row)` for each row's key."""
