"""Results as JSON objects, whose keys are their field names. `files.sources.json_result` reads them back."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pydispatch.model.documents import case_document, case_version, horizon_document
from pydispatch.results.audit import Audit, ScheduleAudit, TimedViolation
from pydispatch.results.base import Result
from pydispatch.results.batch import Batch
from pydispatch.results.dispatch import Dispatch
from pydispatch.results.front import Front
from pydispatch.results.schedule import Schedule, ScheduleFront

from .tables import GRID_FIELDS, PERIOD_FIELDS, SCALAR_FIELDS, SCHEDULE_TOTALS, unit_fields

FORMAT = "pydispatch-result"
KINDS = {
    Dispatch: "dispatch",
    Front: "front",
    Batch: "batch",
    Schedule: "schedule",
    ScheduleFront: "schedule_front",
}


def result_document(result: Result) -> dict[str, Any]:
    """All of a result, with its case, in the earliest version of the format that can hold it."""
    assert isinstance(result, Dispatch | Batch | Schedule | ScheduleFront)
    kind = next(name for kind, name in KINDS.items() if isinstance(result, kind))
    timed = isinstance(result, Schedule | ScheduleFront) or getattr(result, "labels", None) is not None
    version = max(2 if timed else 1, case_version(result.case))
    document = {"format": FORMAT, "version": version, "kind": kind, **answer_fields(result)}
    if isinstance(result, Dispatch):
        history = result.history
        document["history"] = (
            None if history is None else {key: _plain(history[key]) for key in history.dtype.names or ()}
        )
    if isinstance(result, Batch) and result.labels is not None:
        document["labels"] = list(result.labels)
        document["totals"] = {field: _plain(total) for field, total in result.totals.items()}
    if isinstance(result, Front | ScheduleFront):
        document |= _fields(result, ("ideal", "nadir", "gaps") if kind == "front" else ("ideal", "nadir"))
        document["bands"] = _fields(result.bands, vars(result.bands))
    if isinstance(result, Schedule | ScheduleFront):
        document["horizon"] = horizon_document(result.horizon)
    return document | {"case": case_document(result.case)}


def answer_fields(result: Dispatch | Batch | Schedule | ScheduleFront) -> dict[str, Any]:
    """The figures of one point or of many, with the names of the units, buses and lines beside theirs."""
    case, names = result.case, {"names": list(result.case.names)}
    if isinstance(result, Schedule | ScheduleFront):
        figures = _fields(result, (*SCHEDULE_TOTALS, "demand", *PERIOD_FIELDS))
        return figures | names | _fields(result, dict.fromkeys((*unit_fields(case), "running", "starts")))
    fields = _fields(result, SCALAR_FIELDS) | names | _fields(result, unit_fields(case))
    if case.network is not None and result.flow is not None:
        fields |= {"buses": list(case.network.buses), "line_names": list(case.network.line_names)}
        fields |= _fields(result, GRID_FIELDS)
    return fields


def audit_document(audit: Audit) -> dict[str, Any]:
    """All of an audit but its case."""
    document = {
        **_fields(audit, ("feasible", "cost", "emission", "loss", "imbalance", "excess_cost", "distance")),
        "violations": [
            found._asdict()
            | {"amount": _plain(found.amount)}
            | ({"period": found.period} if isinstance(found, TimedViolation) else {})
            for found in audit.violations
        ],
        "names": list(audit.case.names),
        "power": _plain(audit.power),
        "optimum": None if audit.optimum is None else answer_fields(audit.optimum),
    }
    if isinstance(audit, ScheduleAudit):
        return document | _fields(
            audit.schedule, ("running", "starts", "start_cost", "reserve", "period_cost")
        )
    return document | _fields(audit, ["running"] * ("stops" in audit.case.features))


def _fields(record: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: _plain(getattr(record, name)) for name in names}


def _plain(values: Any) -> Any:
    array = np.asarray(values)
    if array.dtype.kind == "f" and not (finite := np.isfinite(array)).all():
        array = array.astype(object)
        array[~finite] = None
    return array.tolist()
