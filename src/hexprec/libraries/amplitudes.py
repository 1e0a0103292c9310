"""What a library makes of a whole expression: it gives the integrals, and the rest is done in its precision."""

from collections.abc import Callable, Mapping
from functools import cache, partial

from hexprec.balls.measures import Convention
from hexprec.balls.value import NOTHING
from hexprec.errors import HexprecError, InputError
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, Scalar
from hexprec.exact.tree import Call, tree
from hexprec.integrand.definition import IntegralKind
from hexprec.kinematics.point import Point, point_from_arguments
from hexprec.scoring.reference import ExpressionReference, Reference, Wanted, digits_of, reference_digits
from hexprec.scoring.values import UV, Answer, Failing, Failure, Losses, Part
from hexprec.scoring.verdict import Verdict, judge
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.expression import Expression, definition_of, printed_tree
from hexprec.symbolic.floating import BeyondFiniteError, Floating
from hexprec.symbolic.printing import loop_name


class _UnansweredError(Exception):
    """Its argument is the answer for the whole expression."""


def in_floating_point(formula: Expression, values: Mapping[str, Scalar], bits: int) -> dict[int, Scalar]:
    """The terms that a program gets from a printed formula, if its integrals are rounded correctly."""
    definition = definition_of(formula)

    def integral(kind: IntegralKind, arguments: list[Scalar], mu2: Scalar) -> dict[int, Scalar]:
        alone = Definition(Call(kind, tuple(map(tree, arguments))), tree(mu2), definition.normalization)
        value = alone.evaluation(Asked(reference_digits(bits), certify=True)).value()
        return {power: x.centre for power, x in series_of(value).items()}

    return Floating(values, definition.mu2 or ONE, bits, integral).terms(printed_tree(formula))


def amplitude(reference: ExpressionReference, bits: int, verdict_at: Callable[[Reference, int], Verdict]) -> Answer:
    """The value, and the digits of its worst integral and of the same sum over integrals that are rounded correctly."""
    formula, worst, warnings = reference.formula, list[tuple[float, str]](), list[str]()
    measure, unchecked = Convention(definition_of(formula).normalization), set[str]()

    @cache
    def asked(point: Point, rank: int) -> Verdict:
        return verdict_at(Reference(point, reference.digits), rank)

    def integral(kind: IntegralKind, arguments: list[Scalar], mu2: Scalar, errors: bool) -> dict[int, Scalar]:
        """The true terms in the expression's measure, with the errors that the library makes in its own."""
        name, rank = loop_name(kind), kind.integrand.rank
        point, part = point_from_arguments(name, kind.legs, arguments, mu2), Part("coefficients", rank)
        if not kind.integrand.plain or part.depends_on_convention(kind.legs):
            raise _UnansweredError(Answer({}, declined=f"it is not asked for such integrals as this {name}"))
        verdict = asked(point, rank)
        terms = [term for term in verdict.terms if (term.wanted.part, term.name) == (part, kind.name)]
        if verdict.failure:
            detail = f"{verdict.failure.detail} in {name}".strip()
            raise _UnansweredError(Answer({}, failure=verdict.failure._replace(last_words="", detail=detail)))
        if not terms:
            raise _UnansweredError(Answer({}, declined=verdict.declined or f"it gives no {name}"))
        true = verdict.reference.converted(Wanted(part), measure).table[kind.name]
        sign = -1 if verdict.convention.k_minus_q and rank % 2 else 1
        off = {t.power: sign * ((t.theirs or NOTHING).centre - t.true.centre) for t in terms if errors}
        worst.append((min(term.digits(term.error) for term in terms), name))
        warnings.extend(filter(None, [verdict.warning]))
        unchecked.update(verdict.unchecked)
        powers = {0, *(k for k, x in true.items() if x.size)}
        powers |= {t.power for t in terms if errors and t.digits(t.error) < digits_of(bits) - 1}  # spurious poles
        return {k: true.get(k, NOTHING).centre + off.get(k, 0) for k in powers if k is not UV}

    def value(errors: bool) -> Answer:
        floating = Floating(reference.values, definition_of(formula).mu2 or ONE, bits, partial(integral, errors=errors))
        return Answer({"value": floating.terms(printed_tree(formula))})

    try:
        theirs, ideal = value(True), value(False)
    except _UnansweredError as error:
        answer: Answer = error.args[0]
        return answer
    except BeyondFiniteError as error:
        return Answer({}, declined=str(error))
    except HexprecError as error:  # the expression has a value, so rounding is the cause
        return Answer({}, failure=Failure(Failing.NO_VALUE, str(error).removesuffix(".")))
    if not worst:
        raise InputError(
            "The expression holds no integral, so only a function of its symbols can be judged on it. "
            "Give one with python=MODULE:FUNCTION or program=COMMAND."
        )
    losses = Losses(*min(worst), judge(ideal, reference, bits=bits).fewest)
    return theirs._replace(warning=next(iter(warnings), None), losses=losses, unchecked=tuple(unchecked))
