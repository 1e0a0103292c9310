"""Making points: samples of phase space, families that approach a zero, and strategies for Hypothesis."""
