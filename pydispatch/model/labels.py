"""Names, and the labels that pandas objects carry. Nothing here imports pandas."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from itertools import islice
from typing import Any

import numpy as np

from pydispatch.errors import CaseError, warn
from pydispatch.limits import check_limit

from .pairing import rows_for


def texts(given: Any, field: str, limit: int | None = None, *, blanks: bool = False) -> tuple[str, ...]:
    """Names as text. A whole number has one name, whether it came as 7 or as 7.0.

    A missing name is a mistake, unless ``blanks``.
    """
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise CaseError(f"{field} must be a list of names")
    if limit is not None and isinstance(given, Sized):
        check_limit(len(given), limit, f"entries in {field}")
    elif limit is not None:
        given = list(islice(given, limit + 1))
        if len(given) > limit:
            raise CaseError(f"{field} has more entries than the limit of {limit:,}")
    listed = given.tolist() if isinstance(given, np.ndarray) and given.dtype.kind != "M" else list(given)
    if set(map(type, listed)) <= {str, int}:
        return tuple(map(str, listed))
    return tuple(
        str(int(name)) if isinstance(name, float | np.floating) and name.is_integer() else str(name)
        for name in (listed if blanks else require_names(listed, field))
    )


def require_names(names: list[Any], field: str) -> list[Any]:
    """Refuse what stands for a blank cell, which would become a name such as "nan" or "<NA>"."""
    if not set(map(type, names)) <= {str, int}:
        for place, name in enumerate(names, 1):
            if not isinstance(name, str) and str(name) in ("None", "nan", "<NA>", "NaT"):
                raise CaseError(f"entry {place:,} of {field} is missing")
    return names


def is_labelled(values: Any) -> bool:
    """Whether ``values`` is a pandas Series or data frame."""
    return hasattr(values, "iloc") and hasattr(values, "axes")


def labels_of(values: Any, axis: int = 0) -> tuple[str, ...] | None:
    """The labels along one axis of a Series or frame; ``None`` if it has only pandas's own 0, 1, 2."""
    if not is_labelled(values) or axis >= values.ndim:
        return None
    index = values.axes[axis]
    if index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))):
        return None
    if index.nlevels == 2 and index.levels[0].inferred_type in ("date", "datetime64"):
        return tuple(f"{str(date).removesuffix(' 00:00:00')} {period}" for date, period in index)
    return texts(index, "labels", blanks=True)


def names_these(values: Any, names: Sequence[str], axis: int = 0) -> bool:
    """Whether the labels are meant for ``names``. Numbers must all match, since rows have some by chance."""
    labels = set(labels_of(values, axis) or ())
    if labels and values.axes[axis].dtype.kind in "iuf":
        return labels == set(names)
    return not labels.isdisjoint(names)


def in_order(
    values: Any, names: Sequence[str], field: str, noun: str = "unit", axis: int = 0, counted: bool = False
) -> Any:
    """Put a Series or frame in the order of ``names``, if those are its labels. Leave anything else.

    With ``counted``, pandas's own 0, 1, 2 are labels too. It is a mistake if only some labels
    are names, and those are out of place. Periods and rows are also paired by time.
    """
    if not is_labelled(values) or axis >= values.ndim or values.shape[axis] != len(names):
        return values
    labels = texts(values.axes[axis], field, blanks=True)
    timed = labels_of(values, axis) if noun in ("period", "row") else None
    if timed and (rows := rows_for(names, timed, field, warn)) is not None:
        return values.take(rows, axis=axis)
    meant = names_these(values, names, axis) or (counted and set(labels) == set(names))
    places = {label: place for place, label in enumerate(labels)}
    if not meant or labels == tuple(names) or all(places.get(name, i) == i for i, name in enumerate(names)):
        return values
    if missing := [name for name in names if name not in places]:
        raise CaseError(f"{field} is labelled by {noun}, but has no entry for {noun} {missing[0]}")
    if len(places) < len(labels):
        raise CaseError(f"{field} has a label more than once, so its order is in doubt")
    return values.take([places[name] for name in names], axis=axis)


def in_one_order(
    given: Mapping[str, Any],
    fields: Sequence[str],
    names: Sequence[str] = (),
    key: str = "names",
    noun: str = "unit",
) -> Mapping[str, Any]:
    """Order the pandas objects among ``fields``: as ``names`` if those are their labels, or as the first.

    ``given[key]`` is where the names came from. A frame is taken to be a square matrix.
    """
    labelled = [field for field in (key, *fields) if is_labelled(given.get(field))]
    if not labelled:
        return given
    ordered = dict(given) | {field: _square(given[field]) for field in labelled}
    rows = texts(ordered[labelled[0]].index, labelled[0], blanks=True)
    for field in labelled[labelled[0] == key :]:
        values = ordered[field]
        for axis in range(values.ndim):
            labels = texts(values.axes[axis], field, blanks=True)
            # Names that are a column of a frame stand in the order of its rows, whatever their labels.
            in_one_frame = labelled[0] == key and set(labels) == set(rows)
            by_name = not in_one_frame and names_these(values, names, axis)
            order = names if by_name else rows
            ordered[field] = in_order(ordered[field], order, field, noun, axis, counted=not by_name)
    return ordered


def _square(values: Any) -> Any:
    """A matrix with labels along one axis alone, as from a file with a header, has them along both."""
    if values.ndim == 2 and values.shape[0] == values.shape[1]:
        for axis in (0, 1):
            if labels_of(values, axis) is None and values.axes[1 - axis].dtype.kind not in "iuf":
                return values.set_axis(values.axes[1 - axis], axis=axis)
    return values
