"""Known hard points, from the file known.jsonl. Each record's comment says what makes it hard."""

from collections.abc import Iterator
from importlib.resources import as_file, files

from hexprec.files.reading import read_entries
from hexprec.files.records import parse
from hexprec.kinematics.point import Point, subpoint
from hexprec.notices import collected_warnings


def known_points(legs: int) -> Iterator[Point]:
    """The points with so many legs. Those without momenta come once with each line first, and once mirrored."""
    with (
        as_file(files(__package__) / "known.jsonl") as path,
        collected_warnings(),
    ):  # some lie beside a shell on purpose
        points = [parse(entry).point for entry in read_entries(path) if len(entry.fields["masses2"]) == legs]
    orders = [[(first + k) % legs for k in range(legs)] for first in range(1, legs)] + [list(range(legs))[::-1]]
    turned = [subpoint(point, order) for order in orders for point in points if point.vectors is None]
    return iter(dict.fromkeys([*points, *turned]))
