"""For the test suite of another library: Hypothesis strategies of exact points, and one assertion."""

from hexprec.testing.assertion import assert_digits
from hexprec.testing.strategies import generic_points, near_singular_points, physical_points

__all__ = ["assert_digits", "generic_points", "near_singular_points", "physical_points"]
