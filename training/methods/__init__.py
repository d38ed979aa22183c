"""One folder for each method, found by its `recipe.py`."""
