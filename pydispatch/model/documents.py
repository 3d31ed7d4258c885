"""The JSON case format: one object whose keys are the keywords of `Case`, beside a format and a version."""

import dataclasses
import json
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from pydispatch.errors import CaseError

from .case import Case
from .fields import CASE, FUEL, HORIZON, NETWORK, Field, Fields
from .frozen import Frozen
from .fuel import Fuel
from .horizon import Horizon
from .network import Network

FORMAT = "pydispatch-case"
VERSION = max(field.version for fields in (CASE, NETWORK, HORIZON) for field in fields.values())

# The class of each field that holds records.
_RECORDS = {"fuels": Fuel, "network": Network, "horizon": Horizon}
_KINDS = {str: "text", float: "a number", bool: "true or false", dict: "an object", list: "a list"}


def case_version(case: Case) -> int:
    """The earliest version of the format that can hold ``case``."""
    free_ramps = "ramps" in case.features and case.p_previous is None
    return max(2 if free_ramps else 1, _version(case))


def _version(record: Frozen) -> int:
    return max(
        max(record._fields[key].version, _version(value) if isinstance(value, Frozen) else 1)
        for key, value in record.to_dict().items()
    )


def case_document(case: Case) -> dict[str, Any]:
    """Return the JSON object that holds ``case`` exactly."""
    return {"format": FORMAT, "version": case_version(case)} | _object(case)


def horizon_document(horizon: Horizon) -> dict[str, Any]:
    """Return the JSON object that holds ``horizon`` exactly."""
    return _object(horizon)


def _object(record: Frozen) -> dict[str, Any]:
    given = record.to_dict()
    return {key: _plain(given[key]) for key in record._fields if key in given}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if not math.isfinite(value) else int(value) if repr(value).endswith(".0") else value
    if isinstance(value, np.ndarray):
        return _plain_array(value)
    if isinstance(value, tuple | list):
        return list(value) if value and isinstance(value[0], str) else list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, Fuel):
        return {
            key: _plain(term) for key, term in dataclasses.asdict(value).items() if term or key[:2] == "p_"
        }
    return _object(value) if isinstance(value, Frozen) else value


def _plain_array(array: NDArray[Any]) -> Any:
    """Whole numbers lose their ".0", and what is not finite becomes null."""
    if array.dtype.kind != "f":
        return array.tolist()
    whole = (array == np.floor(array)) & (np.abs(array) < 1e16)
    entries = array.astype(object)
    entries[whole] = array[whole].astype(np.int64)
    entries[~np.isfinite(array)] = None
    return entries.tolist()


def case_from_document(document: Any, demand: float | None = None) -> Case:
    """Build the case that parsed JSON holds, at ``demand`` if that is given."""
    take_format(document, FORMAT, VERSION)
    if demand is not None:
        document["demand"] = demand
    if isinstance(document.get("start_cost"), list):
        document["start_cost"] = [[[1.0, c]] if isinstance(c, float) else c for c in document["start_cost"]]
    implied = "network" in document or "horizon" in document
    return Case(**_keywords(document, CASE, "", () if implied else ("demand",)))


def horizon_from_document(document: Any) -> Horizon:
    """Build the horizon that parsed JSON holds."""
    check_shape(document, 0, dict, "horizon")
    return cast(Horizon, _built(document, Horizon, "horizon"))


def _keywords(
    given: dict[str, Any], fields: Fields, place: str, needed: Sequence[str] = ()
) -> dict[str, Any]:
    """Check the keys and shapes of a JSON object, and build the records in it."""
    for key, value in given.items():
        if key not in fields:
            raise CaseError(f"{place}{key[:60]} is not a key of the format; the keys are {', '.join(fields)}")
        field = fields[key]
        # A table of periods by units may also be an object of series, by the units' names.
        if field.by == ("period", "unit") and isinstance(value, dict):
            given[key] = {n: _checked(row, 1, field, f"{place}{key}.{n[:60]}") for n, row in value.items()}
        else:
            given[key] = _checked(value, len(field.by), field, place + key)
    for key in (*needed, *(key for key, field in fields.items() if field.required)):
        if key not in given:
            raise CaseError(f"{place}{key} is missing")
    return given | {key: _built(given[key], _RECORDS[key], place + key) for key in _RECORDS if key in given}


def _built(value: Any, record: Any, place: str) -> Any:
    if isinstance(value, list):
        return [_built(entry, record, f"{place}[{index}]") for index, entry in enumerate(value)]
    if record is Fuel:
        return Fuel(**_keywords(value, FUEL, f"{place}."))
    return record(**record._as_saved(_keywords(value, record._fields, f"{place}.")))


def _checked(value: Any, depth: int, field: Field[Any], place: str) -> Any:
    value = value if field.null is None else _without_nulls(value, depth, field.null)
    check_shape(value, depth, float if field.kind is int else field.kind, place)
    return value


def _without_nulls(value: Any, depth: int, meaning: float) -> Any:
    if not isinstance(value, list):
        return value
    if depth > 1:
        return [_without_nulls(row, depth - 1, meaning) for row in value]
    return [meaning if entry is None else entry for entry in value]


def take_format(document: Any, name: str, newest: int) -> None:
    """Remove the format and the version from ``document``, and refuse it if they are not ours."""
    noun = name.removeprefix("pydispatch-")
    if not isinstance(document, dict) or document.pop("format", None) != name:
        raise CaseError(f'it is not a {noun}, which is an object with "format": "{name}" and a "version"')
    version = document.pop("version", None)
    if not (isinstance(version, float) and version.is_integer() and version >= 1):
        raise CaseError(f'"version" must be a whole number, such as {newest}')
    if version > newest:
        raise CaseError(
            f"it is in version {version:g} of the {noun} format, and this pydispatch reads up to "
            f"version {newest}; upgrade pydispatch"
        )


def check_shape(value: Any, depth: int, kind: type, place: str) -> None:
    """Refuse a ``value`` that is not lists, ``depth`` deep, of ``kind``. NumPy would take ``true`` as 1."""
    expected = list if depth else kind
    if not isinstance(value, expected):
        found = json.dumps(value) if value is None or isinstance(value, bool) else _KINDS[type(value)]
        raise CaseError(f"{place} must be {_KINDS[expected]}, not {found}")
    if isinstance(value, list) and (depth > 1 or set(map(type, value)) != {kind}):
        for index, entry in enumerate(value):
            check_shape(entry, depth - 1, kind, f"{place}[{index}]")
