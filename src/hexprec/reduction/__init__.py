"""The exact reduction of tensor integrals to scalar integrals, written once over any field."""
