"""A function of exact numbers at each point of some NumPy arrays, right to the last place of a double."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from hexprec.balls.value import NOTHING
from hexprec.display import with_progress
from hexprec.errors import HexprecError, InputError, PrecisionError
from hexprec.evaluation.laurent import Laurent, series_of
from hexprec.limits import bounded
from hexprec.workers import MAX_JOBS, ordered_map

ARRAY_DIGITS = 17
_CHUNK = 16

PointFunction = Callable[[Sequence[object]], Laurent | Mapping[str, Laurent]]
_Place = tuple[tuple[int, ...], Sequence[object]]


def is_array(value: object) -> bool:
    return isinstance(value, (list, tuple, range)) or bool(getattr(value, "ndim", 0))


def over_arrays(function: PointFunction, arguments: Sequence[object], power: int, jobs: int) -> Any:
    """One power of eps of the function, as `complex128` in the shape to which the arguments broadcast.

    A function that gives values by name gives an array for each name that all points have.
    """
    import numpy  # only now, since it is slow to load

    try:
        arrays = numpy.broadcast_arrays(*(numpy.asarray(x, None if hasattr(x, "dtype") else object) for x in arguments))
    except ValueError as error:
        raise InputError(f"The arrays do not broadcast together: {error}") from None
    shape = arrays[0].shape if arguments else ()
    places = [(index, [array[index] for array in arrays]) for index in numpy.ndindex(shape)]
    size = 1 if bounded(jobs, "jobs", 1, MAX_JOBS) == 1 else _CHUNK
    chunks = ordered_map(
        partial(_chunk, function, power), (places[at : at + size] for at in range(0, len(places), size)), jobs
    )
    rows = list(with_progress((row for chunk in chunks for row in chunk), len(places), "points"))
    names = [name for name in rows[0] if all(name in row for row in rows)] if rows else [""]
    found = {name: numpy.array([row[name] for row in rows], complex).reshape(shape) for name in names}
    return found.get("", found)


def _chunk(function: PointFunction, power: int, places: Sequence[_Place]) -> list[dict[str, complex]]:
    rows = []
    for index, arguments in places:
        try:
            found = function(arguments)
            rows.append(
                {name: _double(x, power) for name, x in ({"": found} if isinstance(found, Laurent) else found).items()}
            )
        except HexprecError as error:
            raise type(error)(
                f"At index {index[0] if len(index) == 1 else index}: {error}" if index else error
            ) from None
    return rows


def _double(laurent: Laurent, power: int) -> complex:
    if laurent.digits < ARRAY_DIGITS:
        raise PrecisionError(f"Only {laurent.digits} digits are known here. Take the series with more digits.")
    real, imag, radius = series_of(laurent).get(power, NOTHING)
    with suppress(OverflowError):
        x, y, noise = (int(part.p) / int(part.q) for part in (real, imag, radius))
        if max(abs(x), abs(y)) > 1e-307 or not (real or imag):
            return complex(x if abs(x) > noise else 0, y if abs(y) > noise else 0)
    raise PrecisionError(
        "The value lies beyond the range of doubles, so an array cannot hold it. Take other units for the "
        "masses and invariants, or evaluate this point alone."
    )
