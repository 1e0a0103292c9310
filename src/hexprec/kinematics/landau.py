"""Finds, exactly, the Landau singularities on which an integral is infinite."""

from collections.abc import Sequence
from itertools import combinations

from flint import fmpq

from hexprec.errors import SingularityError
from hexprec.exact.numbers import ZERO
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, lines_of, minors_of

_NAMES = {2: "normal threshold", 3: "triangle Landau singularity", 4: "box Landau singularity"}


def require_finite(point: Point, powers: Sequence[int] | None = None, dimension: fmpq | int = 4) -> None:
    """Raise an error if the integral diverges at a zero of F that is neither soft nor collinear.

    At such a zero, `Y x = 0` on some lines with all their `x > 0`. Near it F is quadratic along
    those lines and any other that is on shell there, and linear in the rest, so the integral
    scales like `z^degree` with a common shift z of the squared masses. Soft and collinear zeros
    lie on massless lines alone, where one line already solves `Y x = 0`; `eps` regulates them.
    """
    powers = powers or [1] * point.legs
    minors, cayley, lines = minors_of(point), point.cayley_matrix, lines_of(point)
    stable = [line for line in lines if type(point.masses2[line]) is fmpq]
    for count in range(2, len(stable) + 1):
        for pinched in combinations(stable, count):
            solution = _positive_solution(point, pinched)
            if solution is None:
                continue
            others = without(lines, *pinched)
            on_shell = [j for j in others if sum((cayley[j][i] * x for i, x in solution.items()), ZERO) == 0]
            quadratic = tuple(sorted((*pinched, *on_shell)))
            flat = len(minors.cayley(quadratic).null_vectors)
            twice = len(quadratic) - flat + 2 * sum(powers[j] for j in without(others, *on_shell))
            if flat == 1:
                twice += sum(powers[j] - 1 for j in on_shell)
            if twice + dimension <= 2 * sum(powers):
                raise SingularityError(_message(point, pinched, on_shell))


def _positive_solution(point: Point, lines: Lines) -> dict[int, fmpq] | None:
    """The solution of `Y x = 0` on these lines, if there is just one and it lies inside their simplex."""
    cayley = point.cayley_matrix
    if not all(any(cayley[i][j] < 0 for j in lines) or all(cayley[i][j] == 0 for j in lines) for i in lines):
        return None
    block = minors_of(point).cayley(lines)
    if not block.singular or len(block.null_vectors) != 1:
        return None
    (solution,) = block.null_vectors
    return solution if len(solution) == len(lines) and len({x > 0 for x in solution.values()}) == 1 else None


def _message(point: Point, pinched: Lines, on_shell: list[int]) -> str:
    name = _NAMES.get(len(pinched), "Landau singularity")
    if len(pinched) == 2 and any(point.masses2[line] == 0 for line in on_shell):
        name = "Coulomb singularity at the normal threshold"
    numbers = ", ".join(str(line + 1) for line in pinched)
    return f"The integral is infinite: the point lies exactly on the {name} of lines {numbers}."
