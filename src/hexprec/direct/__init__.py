"""The direct method: Davydychev's decomposition, with each integral taken from its Feynman parameters.

For a set S of n lines, `F = x.Y.x / 2` on the simplex, and

    I_S[P](s; z) = integral of P(x) Gamma(s) (F + z)^-s.

Exact rules take each moment down to a few scalar integrals (`rules`, `lift`, `leading`). A differential equation
in the auxiliary mass z (`system`) carries those from `infinity` along a `path` to z = 0 (`steps`, `annulus`).
Every truncation has a proven bound; docs/background/direct-method.md derives them. Nothing here uses a signed minor,
a formula of the reduction or a closed form of a scalar integral.
"""
