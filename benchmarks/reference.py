"""The reference answers in tests/reference, and the measure of a front's quality."""

import csv
from pathlib import Path

import moocore
import numpy as np
from numpy.typing import ArrayLike

ROOT = Path(__file__).parent.parent
THESIS_SYSTEMS = ("santos3", "santos6", "santos10", "santos19", "santos40")


def rows(table: str, case: str | None = None) -> list[dict[str, str]]:
    with (ROOT / "tests" / "reference" / f"{table}.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if case in (None, row["case"])]


def true_front(case: str) -> dict[str, float]:
    (row,) = rows("fronts", case)
    return {field: float(value) for field, value in row.items() if field != "case"}


def hypervolume_share(case: str, cost: ArrayLike, emission: ArrayLike) -> float:
    true = true_front(case)
    ideal = np.array([true["least_cost"], true["least_emission"]])
    nadir = np.array([true["cost_at_least_emission"], true["emission_at_least_cost"]])
    points = (np.column_stack((cost, emission)) - ideal) / (nadir - ideal)
    return float(moocore.hypervolume(points, ref=[1.1, 1.1])) / true["hypervolume"]
