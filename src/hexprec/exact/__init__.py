"""Exact numbers: rationals, Gaussian rationals and rational functions, and how they are read and written."""
