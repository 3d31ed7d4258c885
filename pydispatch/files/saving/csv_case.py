"""Write a case's units as a CSV table."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydispatch.files.formats.source import Notes
from pydispatch.model.case import Case
from pydispatch.model.fields import CURVE_TERMS, UNIT_COLUMNS, Step

from .csv_table import csv_blocks

# The measure in the heading of a term that is stated in hours, where it is not simply h.
_MEASURES = {"ramp_up": "MW/h", "ramp_down": "MW/h", "start_cost": "h:cost"}


def case_to_csv(case: Case, notes: Notes) -> str:
    """Return a table with one row for each unit or fuel, and note what it cannot hold."""
    given = case.to_dict()
    fuels = [fuel for unit in given.get("fuels", ()) for fuel in unit]
    curve = ["p_min", "p_max"]
    curve += [term for term in CURVE_TERMS if term in given or any(getattr(fuel, term) for fuel in fuels)]
    table = {"unit": _texts(case.names)} | {term: getattr(case, term) for term in curve}
    table |= {term: given[term] for term in UNIT_COLUMNS if term in given.keys() - {*curve, "loss_linear"}}
    if "start_cost" in given:
        table["start_cost"] = _texts(map(_steps, given["start_cost"]))
    if "bus" in given:
        table["bus"] = _texts(given["bus"])
    if "prohibited_zones" in given:
        zones = (";".join(f"{low}-{high}" for low, high in unit) for unit in case.prohibited_zones)
        table["prohibited_zones"] = _texts(zones)
    if fuels:
        counts = np.array(list(map(len, case.fuels)))
        units = np.repeat(np.arange(len(case)), np.maximum(counts, 1))
        table = {heading: values[units] for heading, values in table.items()} | {
            "fuel": _texts([""] * len(units))
        }
        for term in (*curve, "fuel"):
            table[term][counts[units] > 0] = [
                getattr(fuel, "name" if term == "fuel" else term) for fuel in fuels
            ]
    notes.append(f"a table does not hold {' or '.join(_left_out(case))}; save as .json to keep everything")
    stated = {term: f"{term} ({_MEASURES.get(term, 'h')})" for term in given.get("in_hours", ())}
    return "".join(csv_blocks({stated.get(term, term): values for term, values in table.items()}))


def _texts(cells: Iterable[str]) -> NDArray[Any]:
    return np.array(list(cells), dtype=object)


def _steps(steps: tuple[Step, ...]) -> str:
    if len(steps) == 1 and steps[0][0] == 1 and steps[0][1]:
        return repr(steps[0][1])
    return ";".join(f"{off}:{cost}" for off, cost in steps) or "0"


def _left_out(case: Case) -> Iterator[str]:
    yield f"the demand ({case.demand:.10g} MW)"
    yield from (f"the {part}" for part in ("losses", "network", "horizon") if part in case.features)
    if case.source or case.note or case.emission_unit or case.cost_unit != Case.cost_unit:
        yield "the source, note and units of measure"
    spans = zip(case.fuels, case.p_min, case.p_max, strict=True) if "fuels" in case.features else ()
    if any(fuels and (low, high) != (fuels[0].p_min, fuels[-1].p_max) for fuels, low, high in spans):
        yield "limits that are narrower than a unit's fuels"
