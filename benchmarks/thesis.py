"""Set the thesis's results beside ours, and rewrite the figures of docs/thesis.md."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pydispatch import Dispatch, load_case, pareto_front, solve, solve_many
from pydispatch.plots import plot_front

from .page import DOCS, rewrite, table
from .reference import THESIS_SYSTEMS, hypervolume_share, rows, true_front

# A printed cost this far above the optimum, relatively, is more than smoothing and rounding explain.
NOT_GLOBAL = 1e-4


def main() -> None:
    parts = {"smoothings": smoothings(), "strategies": strategies(), "local": local(), "minima": minima()}
    rewrite("thesis.md", parts)
    draw_santos40()


def printed(name: str, field: str) -> NDArray[np.float64]:
    return np.array([float(row[field]) for row in rows("thesis_rows", name)])


def solve_bands(name: str, midpoint: bool, **keywords: Any) -> list[Dispatch]:
    case = load_case(name)
    start = (case.p_min + case.p_max) / 2 if midpoint else None
    return [
        solve(case, search="local", emission_floor=low, emission_cap=high, start=start, **keywords)
        for low, high in zip(printed(name, "band_low"), printed(name, "band_high"), strict=True)
    ]


def excess(name: str, cost: Any, emission: Any) -> str:
    """The median and the largest cost above the proved least cost at the same emission."""
    above = np.maximum(cost - solve_many(load_case(name), emission_cap=emission).cost, 0)
    return f"{np.median(above):,.2f} / {above.max():,.2f}"


def smoothings() -> str:
    lines = []
    for name in THESIS_SYSTEMS:
        for smoothing in ("arctan", "hyperbolic"):
            found = solve_bands(name, True, smoothing=smoothing)
            cost, iterations = np.median([(point.cost, point.iterations) for point in found], axis=0)
            error = np.median([point.smoothed_cost - point.cost for point in found])
            lines.append(
                (f"`{name}`", smoothing, len(found), f"{iterations:.0f}", f"{cost:,.2f}", f"{error:+.4f}")
            )
    return table(("System", "Smoothing", "Bands", "Iterations", "True cost", "Smoothed less true"), lines)


def strategies() -> str:
    def summary(name: str, **keywords: Any) -> str:
        front = pareto_front(load_case(name), **keywords)
        return f"{hypervolume_share(name, front.cost, front.emission):.4f} ({len(front)})"

    choices: tuple[dict[str, str], ...] = (
        {"strategy": "weighted"},
        {"strategy": "epsilon"},
        {},
        {"search": "local"},
    )
    return table(
        ("System", "Weighted sum", "ε-constraint", "RCP", "RCP, local search", "The thesis's RCP"),
        [
            (f"`{name}`", *(summary(name, **choice) for choice in choices), true_front(name)["thesis_share"])
            for name in THESIS_SYSTEMS
        ],
    )


def local() -> str:
    def ours(name: str, midpoint: bool) -> str:
        return excess(
            name, *np.array([(point.cost, point.emission) for point in solve_bands(name, midpoint)]).T
        )

    return table(
        ("System", "The thesis", "Our method from the midpoint", "Our method from its default start"),
        [
            (f"`{name}`", excess(name, printed(name, "printed_cost"), printed(name, "emission_cap")),
             ours(name, True), ours(name, False))
            for name in THESIS_SYSTEMS
        ],
    )  # fmt: skip


def minima() -> str:
    lines = []
    for name in THESIS_SYSTEMS:
        cost, case = printed(name, "printed_cost"), load_case(name)
        above = cost > (1 + NOT_GLOBAL) * solve_many(case, emission_cap=printed(name, "emission_cap")).cost
        lines.append(
            (f"`{name}`", f"{cost.min():,.2f}", f"{solve(case).cost:,.2f}", f"{above.sum()} of {len(cost)}")
        )
    return table(
        ("System", "Least printed cost", "Proved least cost", "Printed points that are not global"), lines
    )


def draw_santos40() -> None:
    figure = Figure(figsize=(7.2, 4), layout="constrained")
    axes = plot_front(pareto_front(load_case("santos40")), ax=figure.subplots())
    figure.savefig(DOCS / "images" / "front.png", dpi=110)
    points = (printed("santos40", "emission_cap"), printed("santos40", "printed_cost"))
    axes.plot(*points, "x", color="black", label="printed in the thesis")
    axes.legend()
    figure.savefig(DOCS / "images" / "thesis.png", dpi=110)


if __name__ == "__main__":
    main()
