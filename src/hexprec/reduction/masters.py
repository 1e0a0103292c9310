"""The normal form of a sum of scalar integrals: equal ones merged, and eps times a pole worked out."""

from itertools import combinations, permutations

from hexprec.exact.numbers import ONE, Scalar
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.point import Point, minors_of
from hexprec.memo import memoized
from hexprec.reduction.combinations import Terms


class Masters:
    """What is known of one point's scalar integrals without evaluating them."""

    def __init__(self, point: Point, minors: Minors | None = None) -> None:
        self.point, self.minors = point, minors or minors_of(point)
        codes: dict[str, int] = {}
        self._codes = [[codes.setdefault(str(entry), len(codes)) for entry in row] for row in point.Y]
        self._distinct = len(codes) == point.legs * (point.legs + 1) // 2

    def normal_form(self, terms: Terms) -> Terms:
        result: Terms = {}
        for key, value in terms.items():
            image = self._image(*key)
            if image is not None:
                target, factor = image
                term = value if factor is ONE else value * factor
                result[target] = result[target] + term if target in result else term
        return {key: value for key, value in result.items() if value != 0}

    @memoized
    def _image(self, lines: Lines, order: int) -> tuple[tuple[Lines, int], Scalar] | None:
        """`eps^order` times an integral as a multiple of a term in normal form, or None if it is `O(eps)`."""
        if not lines:
            return None if order else (((), 0), ONE)
        if all(self.point.Y[i][j] == 0 for i in lines for j in lines):
            return None
        if order == 1 and len(lines) <= 2:  # the residues of A0 and B0
            return ((), 0), self.minors.determinant(lines, lines) / 2 if len(lines) == 1 else ONE
        if order > 0 and (order > 2 or len(lines) <= 2 or not self._may_diverge(lines)):
            return None
        return (self.representative(lines), order), ONE

    def _may_diverge(self, lines: Lines) -> bool:
        """A triangle or a box has poles only if its own Cayley determinant or that of a triangle in it vanishes."""
        return any(self.minors.cayley(part).singular for part in (lines, *combinations(lines, 3)))

    def representative(self, lines: Lines) -> Lines:
        """The first set of lines whose integral equals this one after a relabelling."""
        if self._distinct:
            return lines
        wanted, entries = self._matrix(lines), self._entries(lines)
        for other in combinations(range(self.point.legs), len(lines)):
            if other == lines or (self._entries(other) == entries and wanted in map(self._matrix, permutations(other))):
                return other
        raise AssertionError("the lines are among the combinations")

    @memoized
    def _entries(self, lines: Lines) -> list[int]:
        return sorted(self._matrix(lines))

    def _matrix(self, lines: Lines) -> list[int]:
        return [self._codes[i][j] for i in lines for j in lines]
