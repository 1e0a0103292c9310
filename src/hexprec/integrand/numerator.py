"""A numerator such as `4*k.e1*k.e2 - (d - 2)*k.k*e1.e2` as a polynomial.

Its variables are `eps`, the user's symbols, and the scalar products of `k`, `kt`, the chords and the user's vectors.
A scalar product is named as in `<k.q1>`, which no user's symbol can be.
"""

import re
from functools import lru_cache

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.interpreter import Interpreter, dimension_constants
from hexprec.exact.numbers import ZERO, Scalar, parts
from hexprec.exact.polynomial_text import polynomial_of
from hexprec.exact.rational_function import RationalFunction, monomials, symbols_of
from hexprec.exact.syntax import Formula, FormulaError
from hexprec.exact.tree import Node, ScalarProduct, ZeroDivisorError, difference, factors_of, symbols_in, with_values
from hexprec.limits import MAX_NUMERATOR_CHARACTERS

OWN_VECTORS = re.compile(r"kt?|[pq]\d+")
_MAX_DEGREE = 64


@lru_cache(16)
def read_numerator(text: str, legs: int, vectors: tuple[str, ...], dimension: fmpq, given: frozenset[str]) -> Scalar:
    """The polynomial that the text spells. A name such as `D` is a symbol if it is `given` a value."""
    if len(text) > MAX_NUMERATOR_CHARACTERS:
        raise InputError(f"numerator is past the limit of {MAX_NUMERATOR_CHARACTERS} characters.")
    chords: list[Node] = [ZERO, *(f"q{line}" for line in range(1, legs)), ZERO]
    in_chords = {f"p{leg}": difference(chords[leg], chords[leg - 1]) for leg in range(1, legs + 1)}
    in_chords |= {"q0": ZERO, f"q{legs}": ZERO}
    names = {"k", "kt", *chords[1:-1], *in_chords, *vectors}
    taken = given.union(vectors) - {"d", "eps"}
    constants = {name: x for name, x in dimension_constants(dimension).items() if name not in taken}
    listing = f"Here the vectors are {', '.join(['k', 'kt', f'p1 to p{legs}', f'q0 to q{legs - 1}', *vectors])}."
    formula = Formula(text, "numerator")
    try:
        root = Interpreter(formula, constants, names.__contains__).node(formula.single())
    except FormulaError as error:
        raise InputError(f"{error} {listing}" if "vectors" in str(error) else str(error)) from None
    except ZeroDivisorError:
        raise InputError("numerator is a polynomial: only a number other than zero can divide.") from None
    for name in sorted(x for x in symbols_in(root) if x in names or OWN_VECTORS.fullmatch(x)):
        raise InputError(f"numerator holds the vector {name} outside a scalar product such as k.p1. {listing}")
    root = with_values(root, in_chords)
    root = with_values(root, {name: f"<{name}>" for name in symbols_in(root) if ScalarProduct.parse(name)})
    return polynomial_of(root, "numerator", _MAX_DEGREE)


def vectors_in(variable: str) -> tuple[str, ...]:
    """The two vectors of a scalar product; none for any other variable."""
    return factors_of(variable[1:-1]) if variable.startswith("<") else ()


def users_symbols(numerator: Scalar) -> frozenset[str]:
    return frozenset(name for name in symbols_of(numerator) if name != "eps" and not vectors_in(name))


def loop_momenta(numerator: Scalar) -> int:
    """The highest power of the loop momentum."""
    terms = (powers for x in parts(numerator) if type(x) is RationalFunction for _, powers in monomials(x.numerator))
    counts = (sum(n for name, n in powers for vector in vectors_in(name) if vector in ("k", "kt")) for powers in terms)
    return max(counts, default=0)
