"""The first method: the exact reduction to scalar integrals, written once over any field, and its numbers."""
