"""Read the JSON result format, which `reports.documents` writes."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydispatch._core import FIGURE_FIELDS, STATUSES
from pydispatch.errors import CaseError
from pydispatch.files.formats.json_text import parse_json
from pydispatch.files.formats.source import about
from pydispatch.model.case import Case
from pydispatch.model.documents import (
    VERSION,
    case_from_document,
    check_shape,
    horizon_from_document,
    take_format,
)
from pydispatch.model.values import Floats, read_only
from pydispatch.reports.documents import FORMAT, KINDS
from pydispatch.reports.tables import PERIOD_FIELDS, SCHEDULE_TOTALS
from pydispatch.results.batch import Batch
from pydispatch.results.dispatch import Dispatch, dispatch_from
from pydispatch.results.front import Bands, Front
from pydispatch.results.schedule import Schedule, ScheduleFront, schedule_from

_OUTCOMES = ("efficient", "dominated", "skipped", "infeasible", "failed")
# An axis whose length the file decides.
_ANY = -1

_Shape = tuple[int, ...]


def result_from_json(text: str) -> Dispatch | Batch | Front | Schedule | ScheduleFront:
    """Build the result in ``text``. Keys that follow from others, as ``fuel`` does, are not read."""
    document = parse_json(text)
    take_format(document, FORMAT, VERSION)
    fields = _SavedObject(document)
    kind = fields.words("kind", (), tuple(KINDS.values()))
    saved_case = fields["case"]
    with about("case"):
        case = case_from_document(saved_case)
    if kind == "dispatch":
        demand, power, figures = _rows(fields, case, ())
        return dispatch_from(case, float(demand), power, figures, _history(fields), _grid(fields, case, ()))
    if kind == "batch":
        demand, power, figures = _rows(
            fields, case, np.array(fields["demand"], dtype=object).shape or (_ANY,)
        )
        if (labels := document.get("labels")) is not None:
            check_shape(labels, 1, str, "labels")
        return Batch(case, demand, power, figures, _grid(fields, case, demand.shape), labels)
    if kind == "schedule":
        return _schedules(fields, case, ())[0]
    bands, cost = _bands(fields.inner("bands")), fields.numbers("cost", (_ANY,))
    if not (
        len(cost) and (np.diff(fields.numbers("emission", cost.shape)) > 0).all() and np.isfinite(cost).all()
    ):
        raise CaseError("a front must hold at least one dispatch, and go by rising emission")
    if kind == "schedule_front":
        return ScheduleFront(_schedules(fields, case, cost.shape), bands)
    _, power, figures = _rows(fields, case, cost.shape)
    return Front(
        case, power, figures, bands, fields.numbers("gaps", (_ANY, 2)), _grid(fields, case, cost.shape)
    )


class _SavedObject:
    """A JSON object whose values are read as arrays of a known shape."""

    def __init__(self, document: dict[str, Any], place: str = "") -> None:
        self.document = document
        self._place = place

    def __getitem__(self, key: str) -> Any:
        if key not in self.document:
            raise self.error(key, "is missing")
        return self.document[key]

    def error(self, key: str, problem: str) -> CaseError:
        return CaseError(f"{self._place}{key} {problem}")

    def inner(self, key: str) -> "_SavedObject":
        if not isinstance(self[key], dict):
            raise self.error(key, "must be an object")
        return _SavedObject(self[key], f"{key}.")

    def numbers(self, key: str, shape: _Shape, null: Any = math.nan) -> Floats:
        values = self._array(key, shape, {float, type(None)}, "numbers or null").astype(float)
        return np.where(np.isnan(values), null, values)

    def counts(self, key: str, shape: _Shape) -> NDArray[np.int64]:
        values = self.numbers(key, shape)
        if not ((values >= 0) & (values <= 2**53) & (values == np.floor(values))).all():
            raise self.error(key, "must hold whole numbers")
        return values.astype(np.int64)

    def flags(self, key: str, shape: _Shape) -> NDArray[np.bool_]:
        return self._array(key, shape, {bool}, "true or false").astype(bool)

    def words(self, key: str, shape: _Shape, allowed: Sequence[str]) -> NDArray[np.str_]:
        values = self._array(key, shape, {str}, "text")
        if not set(values.ravel()) <= set(allowed):
            raise self.error(key, f"must be one of {', '.join(allowed)}")
        return values.astype(str)

    def _array(self, key: str, shape: _Shape, types: set[type], kind: str) -> NDArray[Any]:
        values = np.array(self[key], dtype=object)
        if shape[:1] == (_ANY,):
            shape = (len(values) if values.ndim else 1, *shape[1:])
        # An empty list does not show the axes below it.
        if values.size == 0 and values.shape == shape[: values.ndim]:
            values = values.reshape(shape)
        if values.shape != shape:
            raise self.error(key, f"has shape {values.shape}, where {shape} is needed")
        if not set(map(type, values.ravel())) <= types:
            raise self.error(key, f"must hold only {kind}")
        return values


def _rows(fields: _SavedObject, case: Case, shape: _Shape) -> tuple[Floats, Floats, Floats]:
    """The demand, the power and the core's figures."""
    demand = fields.numbers("demand", shape)
    shape = demand.shape
    status = fields.words("status", shape, STATUSES)
    solved = ~np.isin(status, ("infeasible", "failed"))
    power = fields.numbers("power", (*shape, len(case)))
    figures: dict[str, Any] = {
        "lower_bound": fields.numbers("lower_bound", shape, np.where(solved, -math.inf, math.nan)),
        "gap": fields.numbers("gap", shape, np.where(solved, math.inf, math.nan)),
        "iterations": fields.counts("iterations", shape),
        "nodes": fields.counts("nodes", shape),
        "status": (status[..., None] == np.array(STATUSES)).argmax(axis=-1),
    }
    figures |= {key: fields.numbers(key, shape) for key in FIGURE_FIELDS if key not in figures}
    for key, values in (("power", power), ("cost", figures["cost"])):
        if not np.isfinite(values[solved]).all():
            raise fields.error(key, "has no value, though the status says that there is a dispatch")
    return demand, power, np.stack([figures[key] for key in FIGURE_FIELDS], axis=-1)


def _grid(fields: _SavedObject, case: Case, shape: _Shape) -> Floats | None:
    if case.network is None:
        return None
    sizes = {
        "flow": len(case.network.line_from),
        "line_price": len(case.network.line_from),
        "bus_price": len(case.network.buses),
    }
    return np.concatenate([fields.numbers(key, (*shape, size)) for key, size in sizes.items()], axis=-1)


def _schedules(fields: _SavedObject, case: Case, shape: _Shape) -> list[Schedule]:
    """The stored figures are kept, since another processor may round the curves differently."""
    horizon = horizon_from_document(fields["horizon"])
    power = fields.numbers("power", (*shape, len(horizon), len(case)))
    running = fields.flags("running", power.shape)
    status = fields.words("status", shape, ("optimal", "local", "feasible"))
    nulls = {"lower_bound": -math.inf, "gap": math.inf}
    totals = {k: fields.numbers(k, shape, nulls.get(k, math.nan)) for k in SCHEDULE_TOTALS if k != "status"}
    series: dict[str, Any] = {key: read_only(fields.numbers(key, power.shape[:-1])) for key in PERIOD_FIELDS}
    series["starts"] = read_only(fields.flags("starts", power.shape))
    for key, values in (("power", power), ("cost", totals["cost"])):
        if not np.isfinite(values).all():
            raise fields.error(key, "has no value, though the status says that there is a schedule")
    if power[~running].any():
        raise fields.error("power", "is not 0 for a unit that is not running")
    schedules = []
    for at in np.ndindex(shape):
        stored: dict[str, Any] = {key: float(values[at]) for key, values in totals.items()}
        stored |= {key: values[at] for key, values in series.items()}
        built = schedule_from(case, horizon, power[at], running[at], status=str(status[at]))
        schedules.append(dataclasses.replace(built, **stored))
    return schedules


def _history(fields: _SavedObject) -> NDArray[Any] | None:
    if fields["history"] is None:
        return None
    history = fields.inner("history")
    shape = history.numbers("objective", (_ANY,)).shape
    columns = [
        (history.flags if key == "corrector" else history.numbers)(key, shape) for key in history.document
    ]
    return np.rec.fromarrays(
        columns, [(key, values.dtype) for key, values in zip(history.document, columns, strict=True)]
    )


def _bands(fields: _SavedObject) -> Bands:
    low = fields.numbers("low", (_ANY,), -math.inf)
    return Bands(
        low=low,
        high=fields.numbers("high", low.shape, math.inf),
        weight=fields.numbers("weight", low.shape),
        refinement=fields.counts("refinement", low.shape),
        cost=fields.numbers("cost", low.shape),
        emission=fields.numbers("emission", low.shape),
        outcome=fields.words("outcome", low.shape, _OUTCOMES),
    )
