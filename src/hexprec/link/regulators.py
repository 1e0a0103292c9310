"""What LoopTools' settings make of a point and of its values."""

from typing import NamedTuple

from flint import acb, fmpq

from hexprec.balls.digits import starting_bits
from hexprec.balls.value import NOTHING, Value, flint_precision
from hexprec.errors import InputError
from hexprec.evaluation.laurent import Laurent, residue_of, series_of
from hexprec.exact.numbers import ZERO, Scalar, size
from hexprec.kinematics.landau import infrared_pinches, is_only_soft
from hexprec.kinematics.point import Point, invariant_pairs

POWERS = 0, -1, -2
"""The powers of eps that a linked program gets of each value, in their order."""
_ROUNDING = fmpq(1, 10**5)
"""LoopTools' diffeps is an absolute difference. In small units that alone would put any leg on a shell, so the two
must also agree to this share. For an electron in GeV, that is just above the default of diffeps."""


def three_terms(value: Laurent) -> list[Value]:
    series = series_of(value)
    return [series[power] for power in POWERS]


class Settings(NamedTuple):
    mudim: fmpq
    delta: fmpq
    uvdiv: fmpq
    photon: fmpq
    """The squared photon mass lambda, or 0 for dimensional regularisation."""
    minmass: fmpq
    diffeps: fmpq
    zeroeps: fmpq

    def arguments(self, invariants: list[Scalar], masses2: list[Scalar]) -> tuple[list[Scalar], list[Scalar]]:
        """The arguments stay as they are, except where LoopTools' tolerances decide on an infrared singularity.

        A tiny mass is zero then. Beside a massless line, so is a tiny invariant, and a leg close to its shell is on it.
        """
        masses2 = [ZERO if size(mass) < max(self.minmass, self.zeroeps) else mass for mass in masses2]

        def meant(invariant: Scalar, lines: tuple[int, int]) -> Scalar:
            lighter, shell = sorted((masses2[line] for line in lines), key=size)
            tolerance = min(self.diffeps, _ROUNDING * size(shell)) if shell != 0 else self.zeroeps
            return shell if lighter == 0 and type(shell) is fmpq and size(invariant - shell) < tolerance else invariant

        return list(map(meant, invariants, invariant_pairs(len(masses2)))) if 0 in masses2 else invariants, masses2

    def has_photon(self, point: Point) -> bool:
        """Whether a photon mass takes the place of the point's infrared poles. An error if it cannot.

        A bubble without any scale keeps the values of dimensional regularisation, as it does in LoopTools.
        """
        if not self.photon or 0 not in point.m2 or not any(infrared_pinches(point)):
            return False
        if point.legs <= 2:
            return any(mass != 0 for mass in point.m2)
        if not is_only_soft(point):
            raise InputError(
                "This integral has a collinear singularity, or one stronger than a logarithm, for which a photon mass "
                "defines no value. Call setlambda(0), or run with LTLAMBDA=0, for dimensional regularisation."
            )
        return True

    def needs_residue(self, has_photon: bool) -> bool:
        return bool(has_photon or self.delta or self.uvdiv != 1)

    def slots(self, value: Laurent, has_photon: bool) -> list[Value]:
        """The three numbers that LoopTools has for a coefficient."""
        finite, single, double = three_terms(value)
        if not self.needs_residue(has_photon):
            return [finite, single, double]
        ultraviolet = residue_of(value)
        infrared = single.plus(ultraviolet.negative())
        if has_photon:
            with flint_precision(starting_bits(value.digits)):
                logarithm = Value.of_ball(acb(self.photon / self.mudim).log())
            finite, infrared = finite.plus(infrared.times(logarithm)), NOTHING
        finite = finite.plus(ultraviolet.times(Value.exact(self.delta)))
        return [finite, infrared.plus(ultraviolet.times(Value.exact(self.uvdiv))), double]
