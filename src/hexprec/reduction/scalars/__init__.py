"""The scalar integrals A0, B0, C0 and D0. Each formula is written once, for mpmath and for Arb."""
