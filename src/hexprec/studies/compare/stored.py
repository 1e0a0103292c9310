"""A result of `batch` as the reference, where it is proven, precise enough and of the very same point."""

from flint import fmpq

from hexprec.files.records import Request, checksum
from hexprec.files.values import whole
from hexprec.limits import MAX_DIGITS
from hexprec.results.conventions import Measure
from hexprec.results.digits import Table, starting_bits
from hexprec.results.sums import combine_many
from hexprec.results.value import Series
from hexprec.scoring.reference import Reference, Truth, Wanted, scales
from hexprec.scoring.values import UV, Given, Part, read_values

_ANEW = "so the reference values are computed anew."


def is_result(request: Request) -> bool:
    return {"format", "digits", "certified"} <= set(request.fields)


def fill(reference: Reference, request: Request) -> str | None:
    """Let a result's values stand in for an evaluation. The answer is a note if they cannot."""
    fields, point = request.fields, reference.point
    if str(fields["certified"]).lower() != "true":
        return f"The results in the file are not proven (batch --certify), {_ANEW}"
    digits = whole(fields["digits"], "digits", 1, MAX_DIGITS)
    if digits < reference.digits:
        return f"The results in the file have {digits} digits of the {reference.digits} that are needed, {_ANEW}"
    try:
        tied = fields.get("checksum") == checksum(request, fields)
    except (AttributeError, TypeError):  # the values have another shape than hexprec writes
        tied = False
    if not tied:
        return f"Some results in the file have no checksum that ties their values to this input, {_ANEW}"
    stored, _ = read_values(point, fields)
    measure = Measure(request.options.get("normalization", "r-gamma"), reference.integrand(request.rank).dimension)
    tables = {
        part: {name: _restored(x, digits, measure) for name, x in table.items()} for part, table in stored.items()
    }
    coefficients = Part("coefficients", request.rank)
    if coefficients.depends_on_convention(point.legs) and point.vectors is None and coefficients in tables:
        part = Part("contractions", request.rank)
        tables[part] = combine_many(reference.weights(part), tables[coefficients])
    unresolved = any(
        "0" in powers for powers in fields.get("below", {}).values()
    )  # a finite term would get a second look
    if unresolved or not all(_suffices(table, part, reference) for part, table in tables.items()):
        return f"Some results in the file have too few digits for their smallest values, {_ANEW}"
    for part, table in tables.items():
        for order in range(request.eps_order + 1):
            kept = {name: {k: x for k, x in series.items() if k <= order} for name, series in table.items()}
            reference.known[Wanted(part, order)] = Truth(kept, reference.digits)
    return None


def _restored(given: Given, digits: int, measure: Measure) -> Series:
    """The series in hexprec's own normalization, with the errors that its printed digits leave."""
    unit = fmpq(1, 10) ** (digits - 1)
    stored = {k: x._replace(radius=x.size * unit) for k, x in given.terms.items() if x and k != UV}
    return measure.applied(stored, max(stored), starting_bits(digits), power=-1)


def _suffices(table: Table, part: Part, reference: Reference) -> bool:
    """Whether each value has the digits."""
    unit, sizes = fmpq(1, 10) ** (reference.digits - 1), scales(reference.point, part, table)
    return all(
        value.radius <= (value.size or sizes[name, max(power, 0)]) * unit
        for name, series in table.items()
        for power, value in series.items()
    )
