"""The exact point: its momenta, invariants and masses, its signed minors and its Landau singularities."""
