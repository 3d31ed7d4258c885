"""Turn what a user passes into checked numbers and read-only arrays."""

import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pydispatch.errors import CaseError
from pydispatch.limits import MAX_MAGNITUDE

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Zone = tuple[float, float]
UnitName = Callable[[int], str]
_Array = TypeVar("_Array", bound=NDArray[Any])

# For each kind of entry, what holds them.
_COUNTED = {
    "unit": "the case has {} units",
    "bus": "the network has {} buses",
    "line": "the network has {} lines",
    "period": "the horizon has {} periods",
}


def number(
    value: Any, field: str, *, least: float = -math.inf, most: float = math.inf, infinite: bool = False
) -> float:
    """Return ``value`` as a float from ``least`` to ``most``, and finite unless ``infinite``."""
    try:
        if isinstance(value, str | bytes | bool | complex) or getattr(value, "ndim", 0) > 0:
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise CaseError(f"{field} must be one number, not {_brief(value)}") from None
    if not (abs(result) <= MAX_MAGNITUDE or (infinite and math.isinf(result))):
        raise CaseError(f"{field} is {result}; {_finite_rule()}")
    if not least <= result <= most:
        allowed = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise CaseError(f"{field} is {result:g}; it must be {allowed}")
    return result


def whole_number(value: Any, field: str, *, least: int = 1) -> int:
    """Return ``value`` as an int that is at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise CaseError(f"{field} must be a whole number, at least {least}, not {_brief(value)}")
    return int(value)


def choice(value: Any, field: str, allowed: Collection[str]) -> None:
    """Refuse a ``value`` that is not one of ``allowed``."""
    if not isinstance(value, str) or value not in allowed:
        raise CaseError(f"{field} must be {' or '.join(map(repr, allowed))}, not {_brief(value)}")


def entries(values: Any) -> int:
    """The size of an array or a range, either of which may stand for far more than it stores."""
    return len(values) if isinstance(values, range) else int(getattr(values, "size", 1))


def floats(values: Any, field: str, unit_name: UnitName | None = None, noun: str = "unit") -> Floats:
    """Copy ``values`` to a C-ordered array of doubles. Masked entries become NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError
        result = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        if unit_name and isinstance(values, Collection) and not isinstance(values, str):
            with suppress(IndexError):  # there may be more values than names
                for index, value in enumerate(values):
                    number(value, f"{noun} {unit_name(index)}: {field}", infinite=True)
        raise CaseError(f"{field} must be an array of real numbers, not {_brief(values)}") from None
    if hasattr(values, "mask") and hasattr(values, "filled"):
        result[values.mask] = np.nan
    return result


def column(
    values: Any, field: str, units: int, unit_name: UnitName, *, null: float | None = None, noun: str = "unit"
) -> Floats:
    """Return one number for each unit, or other ``noun``, read-only. One number stands for all.

    Each must be finite, or else be ``null``.
    """
    array = read_only(floats(values, field, unit_name, noun))
    if array.ndim > 1 or (array.ndim == 1 and len(array) != units):
        size = f"{len(array)} values" if array.ndim == 1 else f"shape {array.shape}"
        raise CaseError(f"{field} has {size}, but {_COUNTED[noun].format(units)}")
    # A view of a read-only array cannot be made writeable.
    array = array.view() if array.ndim else np.broadcast_to(array, units)
    good = np.abs(array) <= MAX_MAGNITUDE
    if null is not None:
        good |= np.isnan(array) if math.isnan(null) else array == null
    refuse(~good, unit_name, lambda i: f"{field} is {array[i]}; {_finite_rule()}", noun)
    return array


def for_each_unit(given: Any, field: str, units: int, unit_name: UnitName) -> list[Any]:
    """Spread a list with one entry for each unit, or a mapping from unit names."""
    if isinstance(given, Mapping):
        by_name = {str(key): entry for key, entry in given.items()}
        entries = [by_name.pop(unit_name(i), None) for i in range(units)]
        if by_name:
            raise CaseError(f"{field} names unit {next(iter(by_name))}, which is not in the case")
    elif isinstance(given, Iterable) and not isinstance(given, str):
        entries = list(given)
    else:
        raise CaseError(f"{field} must have one entry for each unit, or map unit names to entries")
    if len(entries) != units:
        raise CaseError(f"{field} has {len(entries)} entries, but the case has {units} units")
    return [() if entry is None else entry for entry in entries]


def constant(value: float, size: int) -> Any:
    """A read-only array of one value that takes no memory. It is `numpy.broadcast_to`, but far quicker."""
    one = np.array(value)
    return np.ndarray(size, one.dtype, one.tobytes(), strides=(0,))


def read_only(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def refuse(
    bad: NDArray[np.bool_], unit_name: UnitName, problem: Callable[[int], str], noun: str = "unit"
) -> None:
    """Raise for the first unit that ``bad`` marks."""
    if bad.any():
        index = int(bad.argmax())
        raise CaseError(f"{noun} {unit_name(index)}: {problem(index)}")


def _finite_rule() -> str:
    return f"it must be a finite number, at most {MAX_MAGNITUDE:g} in size"


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
