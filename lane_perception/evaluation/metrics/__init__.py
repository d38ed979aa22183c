"""Scores of detected lines against labels, one module for each rule."""
