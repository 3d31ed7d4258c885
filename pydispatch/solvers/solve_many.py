"""Solve one fleet for many demands or caps."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pydispatch.engine.hour.table import RowRunner, Rows, check_result_size
from pydispatch.engine.settings import WORK_FOR_ONE_ROW, Search, Smoothing, deadline_from, settings_from
from pydispatch.errors import CaseError
from pydispatch.instance.problem import Objective, Problem, problem_from
from pydispatch.limits import memory_for
from pydispatch.model.case import Case
from pydispatch.model.labels import in_one_order, labels_of, texts
from pydispatch.model.options import Options
from pydispatch.model.values import Floats, entries, floats
from pydispatch.results.batch import Batch
from pydispatch.solvers.arguments import check_hour

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solve_many(
    case: Case,
    *,
    demand: ArrayLike | None = None,
    emission_cap: ArrayLike | None = None,
    emission_floor: ArrayLike | None = None,
    cost_cap: ArrayLike | None = None,
    emission_weight: ArrayLike | None = None,
    objective: Objective = "cost",
    search: Search = "global",
    smoothing: Smoothing = "arctan",
    gap: float = 1e-6,
    time_limit: float | None = None,
    options: Options | None = None,
    workers: int | None = None,
    executor: "Executor | None" = None,
    progress: bool = False,
    labels: Iterable[object] | None = None,
) -> Batch:
    """Solve once for each entry of the arrays, which broadcast together. Other keywords are as in `solve`.

    A row without a dispatch has the status ``"infeasible"`` or ``"failed"`` and NaN for its numbers,
    and does not affect the others. A row fails if its input is NaN, or if ``time_limit``, which is for
    the whole call, passes before its turn.

    Args:
        demand: by default the case's own.
        workers: threads to use; by default one for each processor.
        executor: solve on this instead, for example a process pool or a Dask client's.
        progress: show a progress bar on standard error if the run is long.
        labels: a name or a time for each row; by default the index of a pandas Series of demands.

    >>> from pydispatch import load_case
    >>> solve_many(load_case("santos3"), demand=[850, 5000]).status.tolist()
    ['optimal', 'infeasible']
    """
    deadline = deadline_from(time_limit)
    check_hour(case)
    settings = settings_from(search, smoothing, gap, options, WORK_FOR_ONE_ROW)
    shape, (demands, cap, floor, most_cost, weight) = _broadcast(
        case,
        demand=case.demand if demand is None else demand,
        emission_cap=emission_cap,
        emission_floor=emission_floor,
        cost_cap=cost_cap,
        emission_weight=emission_weight,
    )
    if weight is not None and ((weight < 0) | (weight > 1)).any():
        raise CaseError("emission_weight must be from 0 to 1 in every row")
    if labels is not None:
        labels = texts(labels, "labels")
        if shape != (len(labels),):
            raise CaseError(f"there are {len(labels)} labels for rows of shape {shape}")
    elif np.shape(labels_of(demand) or 0) == shape:
        labels = labels_of(demand)
    if case.network is not None and demands is not None and case.network.total_load == 0:
        case.network.load_at(float(np.abs(np.nan_to_num(demands)).max(initial=0)))
    problems = problem_from(case, demands, objective, cap, floor, most_cost, weight)
    size = f"{problems.demand.size:,} rows of {len(case):,} units"
    with memory_for(size), RowRunner(case, settings, deadline, workers, executor, progress) as runner:
        power, figures, grid = _solve_in_order(runner, problems)
    return Batch(
        case,
        problems.demand.reshape(shape),
        power.reshape(*shape, len(case)),
        figures.reshape(*shape, figures.shape[1]),
        None if grid is None else grid.reshape(*shape, grid.shape[1]),
        labels,
    )


def _solve_in_order(runner: RowRunner, problems: Problem) -> Rows:
    """Similar rows are solved one after the other, since each starts from the one before."""
    fields = np.broadcast_arrays(*problems)
    given = Problem(*fields)
    order = np.lexsort((given.floor, -given.cap, given.emission_weight, given.demand))
    return runner.solve(Problem(*(field[order] for field in fields))).take(np.argsort(order))


def _broadcast(case: Case, **given: ArrayLike | None) -> tuple[tuple[int, ...], list[Floats | None]]:
    """The common shape, which has at least one axis, and each given array flattened from that shape."""
    present = {field: values for field, values in given.items() if values is not None}
    for values in present.values():
        check_result_size(entries(values), case)
    ordered = in_one_order(present, [f for f, x in present.items() if getattr(x, "ndim", 0) == 1], noun="row")
    arrays = {field: floats(values, field) for field, values in ordered.items()}
    try:
        shape = np.broadcast_shapes((1,), *(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{field} {array.shape}" for field, array in arrays.items())
        raise CaseError(f"these shapes do not broadcast together: {shapes}") from None
    check_result_size(int(np.prod(shape, dtype=object)), case)
    return shape, [
        np.broadcast_to(arrays[field], shape).ravel() if field in arrays else None for field in given
    ]
