"""The fuel that units burn, and the cost and emission that follow from it."""

import re
from functools import cached_property

import numpy as np

from pydispatch.errors import CaseError
from pydispatch.files.formats.headings import is_foreign
from pydispatch.model.values import Floats

from .ambiguous_columns import fuel_use_columns, unread_numbers
from .fields import Choice, Fields
from .measures import GIGAJOULES, MEGAWATTS, amount, per, shares
from .vocabulary import MOST_SEGMENTS

HEAT_FIELDS = (
    *("heat_quadratic", "heat_rate", "heat_constant", "heat_curve", "efficiency"),
    *(f"{field}_{k}" for field in ("output_share", "heat_increment") for k in range(MOST_SEGMENTS)),
)
# A segment's field, and for each row the share of the maximum at its end and its incremental heat rate.
HeatSegment = tuple[str, Floats, Floats]
_ENERGY = re.compile(r"([kmg])wh?(th|t|el?)?")
_MWH = "mwh"
_CONTENT = GIGAJOULES | {_MWH: 3.6}
# Fuel is counted, and priced unless a heading says otherwise, in the large unit of its family.
_LARGE = {"btu": "mmbtu", "j": "gj", "cal": "gcal"}
# Every real heat rate lies in this range in GJ/MWh or MMBtu/MWh, and above it in Btu/kWh or kJ/kWh.
_PLAUSIBLE = (1.0, 100.0)
# A first point within this share of the capacity from the minimum is the minimum, rounded.
_ROUNDING = 1e-3


class Heat:
    """The fuel burnt in an hour, for each row, as a quadratic in the output. It is counted in ``unit``."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self.unit, self.scale = "", 1.0
        self.terms: dict[str, Floats] = {}
        if "heat_rate" in fields:
            self._read_rate()
        elif "efficiency" in fields:
            efficiency = shares(fields, "efficiency")
            self.unit, self.terms["linear"] = _MWH, 1 / np.where(efficiency > 0, efficiency, np.nan)

    def _read_rate(self) -> None:
        fields = self._fields
        rate = fields.numbers("heat_rate")
        usual = float(np.median(rate[rate > 0])) if (rate > 0).any() else 0.0
        # RTS-GMLC's headings do not state their measure.
        measure = fields.measure("heat_rate") or "Btu/kWh" * (fields.word("heat_rate") == "hravg0")
        if not measure and usual > _PLAUSIBLE[1]:
            measure = self._large_measure()
        if measure:
            output = _ENERGY.fullmatch("".join(per(measure)[:1]))
            (given, size), self.unit = _fuel_unit(amount(measure)), ""
            self.unit = next((large for end, large in _LARGE.items() if given.endswith(end)), given)
            if not (output and given):
                raise self._unclear("heat_rate", f"{measure} is no amount of fuel for each MWh", "MMBtu/MWh")
            self.scale = size * _ratio(given, self.unit) / MEGAWATTS[output[1]]
            fields.note_conversion("heat_rate", f"× {self.scale:g}, from {measure}" * (self.scale != 1))
            content = usual * self.scale * _CONTENT.get(self.unit, np.nan)
            if usual and (content < _PLAUSIBLE[0] or content > _PLAUSIBLE[1]):
                raise self._unclear("heat_rate", f"no unit burns {usual:g} {measure}", "MMBtu/MWh", "Btu/kWh")
        self.terms["linear"] = rate * self.scale
        for term in ("quadratic", "constant"):
            if (field := f"heat_{term}") in fields:
                self.terms[term] = fields.filled(field, fields.numbers(field), 0) * self.in_unit(field)

    def _large_measure(self) -> str:
        """The measure of a heat rate in the thousands, if the fuel's price shows its family."""
        fields = self._fields
        priced = _fuel_unit(per(fields.measure("fuel_price")))[0] if "fuel_price" in fields else ""
        if not priced.endswith(("btu", "gj")):
            raise self._unclear("heat_rate", "its unit of measure is not stated", "Btu/kWh", "kJ/kWh")
        measure = "kJ/kWh" if priced == "gj" else "Btu/kWh"
        fields.table.notes.append(f"{fields.place('heat_rate')} is read in {measure}")
        return measure

    def _unclear(self, field: str, problem: str, *measures: str) -> CaseError:
        column = self._fields.column(field)
        choices: list[tuple[str, Choice]] = [
            (f"If it is in {m}", {column: f"{field} ({m})"}) for m in measures
        ]
        return self._fields.refusal(f"{self._fields.place(field)}: {problem}", *choices)

    def in_unit(self, field: str) -> float:
        """What turns a column's amounts of fuel into ``unit``."""
        given, size = _fuel_unit(amount(self._fields.measure(field)))
        return size * self._ratio(field, given, self.unit)

    def _ratio(self, field: str, given: str, wanted: str) -> float:
        if np.isnan(ratio := _ratio(given, wanted)):
            problem = f"it counts fuel in {given}, which cannot be converted to {wanted}"
            raise self._unclear(
                field, problem, f"{''.join(amount(self._fields.measure(field))[:1]) or '$'}/{self.unit}"
            )
        return ratio

    def spread(self, field: str, direct: str) -> tuple[Floats, bool]:
        """A price or an emission factor, and whether it is for each ``unit`` of fuel, not each MWh of output.

        ``direct`` is the field that the column would be if it were for each MWh of output.
        """
        fields = self._fields
        values, measure, column = fields.numbers(field), fields.measure(field), fields.column(field)
        if is_foreign(measure.partition("/")[0].partition("per")[0]):
            raise self._unclear(field, f"{measure} has a scale factor; convert it", "$/MMBtu")
        given, size = _fuel_unit(per(measure))
        of_fuel = given != _MWH or bool(re.search(r"wh?[ _]?t|therm|fuel", measure.lower()))
        if not of_fuel and self.terms:
            of_fuel = self._may_be_of_fuel(field, direct, measure)
        if not of_fuel:
            return values / size, False
        if not self.terms:
            choices: list[tuple[str, Choice]] = [("To name the heat rate", {None: "heat_rate"})]
            if not given and not fuel_use_columns(fields):
                # Where no other numbers go unread, there is no heat rate to name.
                choices[bool(unread_numbers(fields)) :] = [
                    ("If it is for each MWh of output", {column: direct})
                ]
            raise fields.refusal(
                f"{fields.place(field)} needs a heat rate, if it is for each unit of fuel", *choices
            )
        if not given and "heat_rate" not in fields and not fields.is_named("efficiency"):
            self._may_be_of_fuel(field, direct, measure)
        return values / size * self._ratio(field, self.unit, given), True

    def _may_be_of_fuel(self, field: str, direct: str, measure: str) -> bool:
        """Whether a rate for each MWh is for the fuel's MWh. Refuse it where it could be for either."""
        fields, column = self._fields, self._fields.column(field)
        priced = "price" in fields.word(field)
        if re.search(r"wh?[ _]?e", measure.lower()) or not (priced or self.unit == _MWH):
            return False
        if priced and self.unit == _MWH:
            return True
        raise fields.refusal(
            f"{fields.place(field)} may be for each MWh of fuel or of output",
            ("If of fuel", {column: f"{field} ({''.join(amount(measure)[:1])}/MWh_th)"}),
            ("If of output", {column: direct}),
        )

    def points(self, row: int, low: float, high: float, steps: list[HeatSegment]) -> list[list[float]]:
        """The outputs and the fuel burnt at the ends of a row's segments.

        The average heat rate holds up to the first point, which is the minimum unless a column gives it.
        """
        rate, first = float(np.nan_to_num(self.terms["linear"][row])), float(self._first_share[row] * high)
        outputs = [low] if not first > 0 or abs(first - low) <= _ROUNDING * high else [min(low, first), first]
        outputs = list(dict.fromkeys(outputs))
        burnt = [rate * output for output in outputs]
        for field, share, increment in steps:
            if share[row] * high > outputs[-1]:
                if np.isnan(increment[row]):
                    column = self._fields.column(field)
                    raise self._fields.table.error(row, column, "its segment has no heat rate")
                burnt.append(burnt[-1] + float(increment[row] * (share[row] * high - outputs[-1])))
                outputs.append(float(share[row] * high))
        return [outputs, burnt] if len(outputs) > 1 else [[0.0, 1.0], [0.0, rate]]

    @cached_property
    def _first_share(self) -> Floats:
        given = "output_share_0" in self._fields
        return shares(self._fields, "output_share_0") if given else np.zeros(len(self._fields.table))

    def steps(self) -> list[HeatSegment]:
        """The segments of RTS-GMLC's curves."""
        fields, steps = self._fields, []
        for k in range(1, MOST_SEGMENTS):
            if (increment := f"heat_increment_{k}") in fields:
                if f"output_share_{k}" not in fields or "heat_rate" not in fields:
                    raise CaseError(f"{fields.place(increment)} needs columns HR_avg_0 and Output_pct_{k}")
                steps.append(
                    (increment, shares(fields, f"output_share_{k}"), fields.numbers(increment) * self.scale)
                )
                fields.note_conversion(increment, f"× {self.scale:g}")
        return steps


def _fuel_unit(words: list[str]) -> tuple[str, float]:
    """The unit of fuel that the words name, or "", and how many of it they stand for."""
    if words and (energy := _ENERGY.fullmatch(words[0])):
        return _MWH, MEGAWATTS[energy[1]]
    return "".join(words[:1]).removesuffix("s"), 1.0


def _ratio(given: str, wanted: str) -> float:
    """How many of ``wanted`` make one ``given``; NaN if that is unknown. A missing unit is the other one."""
    if given == wanted or not given or not wanted:
        return 1.0
    return _CONTENT.get(given, np.nan) / _CONTENT.get(wanted, np.nan)
