"""The direct method: Davydychev's decomposition, with each integral taken from its Feynman parameters.

For a set S of n lines, `F = x.Y.x / 2` on the simplex, and

    I_S[P](s; z) = integral of P(x) Gamma(s) (F + z)^-s.

A differential equation in the auxiliary mass z carries these from infinity to z = 0. Nothing here
uses a signed minor, a reduction formula or a closed form of a scalar integral.
"""
