"""The limits and the curves of each row of a unit table."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from pydispatch.files.formats.source import Note
from pydispatch.model.fuel import COST_TERMS, CURVE_TERMS, EMISSION_TERMS, Fuel
from pydispatch.model.values import Floats

from .ambiguous_columns import check_nothing_missed, no_cost, other_costs, unread_numbers
from .fields import SKIP, Choice, Fields, skipping
from .heat import HEAT_FIELDS, Heat, HeatSegment
from .measures import amount, converted, is_heat, per, per_heat, shares
from .polynomials import polynomial_terms
from .segments import straight_pieces
from .service import flags
from .vocabulary import VOM_WORDS

_PAIRS = (("valve_amplitude", "valve_frequency"), ("emission_exp_scale", "emission_exp_rate"))
_POWERS = ("quadratic", "linear", "constant")
_REQUIRED = ("p_max", *COST_TERMS[:3], "price")
# These headings give the whole linear term, so no fuel cost or VOM is added to it.
_WHOLE_COSTS = re.compile(r"marg(?:inal)?costs?|srmc|mc|total.*")
# Two columns that give one cost differ by no more than their rounding.
_ROUNDING = 0.01


class RowCurves:
    """``terms`` has the limits and the curves' terms by row. Other ways to give a cost are folded in."""

    def __init__(self, fields: Fields, *, as_saved: bool) -> None:
        self._fields, self._table = fields, fields.table
        self.terms: dict[str, Floats] = {}
        # For the cost and the emission: how much each unit of fuel adds.
        self.fuel_rates: dict[str, Floats] = {}
        self.emission_unit = ""
        self.must_run = np.zeros(len(self._table), bool)
        self._read_terms()
        for curve in ("cost", "emission"):
            self._read_polynomial(curve)
        self._read_running_costs()
        self._note_fuel_price()
        self._read_emission_factor()
        varies = {"cost_quadratic", "cost_linear", "valve_amplitude"} & self.terms.keys()
        if not (varies or self.fuel_rates.keys() & {"cost"} or as_saved):
            raise no_cost(fields, "no column holds a cost that varies with output")
        check_nothing_missed(fields, self.terms.keys() | {f"cost_{p}" for p in self._burnt("cost")})
        if not self.fuel_rates:
            fields.drop(*HEAT_FIELDS)
        elif "heat_rate" in fields:
            fields.drop("efficiency")

    @cached_property
    def heat(self) -> Heat:
        """The fuel that each row burns."""
        return Heat(self._fields)

    def _burnt(self, curve: str) -> dict[str, Floats]:
        """The terms of a curve that come from the fuel."""
        if curve not in self.fuel_rates:
            return {}
        return {
            power: np.nan_to_num(term) * self.fuel_rates[curve] for power, term in self.heat.terms.items()
        }

    def _column(self, field: str) -> Floats | None:
        """A field's numbers. A wholly blank column counts as none, unless it is part of the cost."""
        fields = self._fields
        values = converted(fields, field) if field in fields else None
        if values is None:
            return None
        blank = np.isnan(values)
        if blank.all() and not field.startswith("p_"):
            if field in (*_REQUIRED, "variable_cost"):
                choice = skipping([fields.column(field)])
                raise fields.refusal(f"{fields.place(field)} has no value in any row", ("If it is 0", choice))
            return None
        if field in _REQUIRED:
            self._table.refuse(blank, fields.column(field), f"{field} has no value; write 0 if it is zero")
        elif not any(field in pair for pair in _PAIRS):
            filled = fields.filled(field, values, 0)
            # A blank variable cost is refused later, if it is the unit's only cost.
            return values if field == "variable_cost" else filled
        return values

    def _read_terms(self) -> None:
        fields = self._fields
        read = {term: self._column(term) for term in ("p_min", "p_max", *CURVE_TERMS)}
        terms = self.terms = {term: values for term, values in read.items() if values is not None}
        for term, partner in (order for pair in _PAIRS for order in (pair, pair[::-1])):
            if term in terms and partner in terms:
                alone = np.isnan(terms[term]) & (np.abs(terms[partner]) > 0)
                self._table.refuse(alone, fields.column(term), f"{term} has no value, but {partner} has one")
        terms |= {term: np.nan_to_num(terms[term]) for term in terms if np.isnan(terms[term]).any()}
        if "p_min" not in terms:
            terms["p_min"] = np.zeros(len(self._table))
            self._table.notes.append("no column holds p_min, so every unit's minimum is taken as 0")
        if "derating" in fields:
            terms["p_max"] = terms["p_max"] * fields.filled("derating", shares(fields, "derating"), 1)
        for column in (c for c in fields.unknown() if self._table.word(c) in ("cf", "capacityfactor")):
            flag = fields.flags({column: "derating"})
            fields.set_aside(column, f"it may only record the past; if it scales the maximum, give {flag}")
        self._fix_uncontrollable()

    def _fix_uncontrollable(self) -> None:
        """As in pandapower, a unit that is not controllable gives its set point, times any ``scaling``."""
        fields, table = self._fields, self._table
        fixed = np.zeros(len(table), bool)
        if "controllable" in fields:
            fixed = ~flags(table, fields.column("controllable"), True)
        if not fixed.any():
            return fields.drop("p_set")
        if "p_set" not in fields or (output := converted(fields, "p_set")) is None:
            raise fields.refusal(
                f"{fields.place('controllable')} fixes some outputs, and no column holds p_set",
                ("To name the column of those outputs", {None: "p_set"}),
                ("To solve without it", skipping(fields.columns("controllable"))),
            )
        table.refuse(fixed & np.isnan(output), fields.column("p_set"), "the fixed output has no value")
        for column in (column for column in fields.unknown() if table.word(column) == "scaling"):
            fields.of[column] = "scaling"
            output = output * fields.filled("scaling", table.numbers(column), 1)
        self.must_run |= fixed
        self.terms |= {limit: np.where(fixed, output, self.terms[limit]) for limit in ("p_min", "p_max")}

    def _read_polynomial(self, curve: str) -> None:
        fields, field = self._fields, f"{curve}_curve"
        if field not in fields or any(f"{curve}_{power}" in self.terms for power in _POWERS[:2]):
            return fields.drop(field)
        terms = polynomial_terms(self._table, fields.column(field))
        if not terms[:2].any():
            raise no_cost(fields, f"{fields.place(field)} holds no curve that varies with output")
        for power, values in zip(_POWERS, terms, strict=True):
            self._add(f"{curve}_{power}", values)

    def _add(self, term: str, values: Floats) -> None:
        self.terms[term] = self.terms.get(term, 0.0) + np.nan_to_num(values)

    def _read_running_costs(self) -> None:
        """Fold in the variable cost and the fuel's, unless the curve's own linear term already holds them."""
        fields = self._fields
        stated = self.terms.get("cost_linear")
        burns = "heat_rate" in fields or "efficiency" in fields
        unusable = "fuel_price" in fields and not burns and "mwh" not in per(fields.measure("fuel_price"))
        if stated is not None and unusable and not fields.is_named("fuel_price"):
            fields.drop("fuel_price", reason="there is no heat rate, and the curve is taken to be in money")
        if stated is not None and self._is_whole_cost():
            fields.drop("variable_cost", "fuel_price")
        parts = [field for field in ("variable_cost", "fuel_price") if field in fields]
        if (variable := self._column("variable_cost")) is not None:
            self._add("cost_linear", self._charged(variable))
        if "fuel_price" in fields:
            self._read_fuel_price()
        elif variable is not None and stated is None:
            self._check_variable_cost_alone(variable)
        if stated is not None and parts and not any(map(fields.is_named, parts)):
            self._keep_one_cost(stated, parts)
        elif variable is not None and len(parts) == 2 and not any(map(fields.is_named, parts)):
            self._check_fuel_not_included(variable)
        self._read_price()

    def _charged(self, variable: Floats) -> Floats:
        """RTS-GMLC's units without a fuel price run free, as in its own MATPOWER case and in pglib-uc."""
        fields = self._fields
        if "heat_increment_1" not in fields or "fuel_price" not in fields or fields.is_named("variable_cost"):
            return variable
        waived = (fields.numbers("fuel_price") == 0) & (variable > 0)
        if waived.any():
            flag = fields.flags({fields.column("variable_cost"): "variable_cost"})
            row = self._table.row_place(int(waived.argmax()))
            brief = "a unit whose fuel is free costs nothing"
            advice = f"to charge {fields.place('variable_cost')} in {row} too, give {flag}"
            self._table.notes.append(Note(f"{brief}, as in RTS-GMLC's own cases; {advice}", brief))
        return np.where(waived, 0.0, variable)

    def _is_whole_cost(self) -> bool:
        fields = self._fields
        named = fields.is_named("variable_cost") or fields.is_named("fuel_price")
        return (
            "cost_linear" in fields and bool(_WHOLE_COSTS.fullmatch(fields.word("cost_linear"))) and not named
        )

    def _read_fuel_price(self) -> None:
        fields = self._fields
        column = fields.column("fuel_price")
        price, of_fuel = self.heat.spread("fuel_price", "fuel_price ($/MWh_e)")
        if np.isnan(price).all():
            raise fields.refusal(
                f"{fields.place('fuel_price')} has no value in any row",
                ("If fuel is free", skipping([column])),
            )
        if not of_fuel:
            self._table.refuse(np.isnan(price), column, "fuel_price has no value; write 0 if it is zero")
            return self._add("cost_linear", price)
        rate, source = self.heat.terms["linear"], "heat_rate" if "heat_rate" in fields else "efficiency"
        self._table.refuse(
            np.isnan(rate) & (price > 0), fields.column(source), "the fuel has a price, so it needs a value"
        )
        self._table.refuse(
            np.isnan(price) & (rate > 0), column, "fuel_price has no value; write 0 if it is zero"
        )
        self.fuel_rates["cost"] = np.nan_to_num(price)
        fields.note_conversion("fuel_price", "× the fuel burnt")

    def _note_fuel_price(self) -> None:
        fields = self._fields
        if "cost" in self.fuel_rates:
            if not per(fields.measure("fuel_price")) and fields.word("fuel_price") != "fuelprice":
                source = fields.place("heat_rate" if "heat_rate" in fields else "efficiency")
                self._table.notes.append(
                    f"{fields.place('fuel_price')} is read as the price of each {self.heat.unit or 'unit'} "
                    f"of the fuel that {source} counts"
                )
        elif "cost_linear" in fields and is_heat(fields.measure("cost_linear")):
            self._table.notes.append("no column holds a fuel_price, so the cost is the heat that is burnt")

    def _check_variable_cost_alone(self, variable: Floats) -> None:
        fields = self._fields
        column = fields.column("variable_cost")
        self._table.refuse(np.isnan(variable), column, "variable_cost has no value; write 0 if it is zero")
        if fields.is_named("variable_cost"):
            return
        prices, is_vom = other_costs(fields), fields.word("variable_cost") in VOM_WORDS
        signs = prices or unread_numbers(fields) or any(f in fields for f in ("efficiency", "fuel", "price"))
        if (is_vom and signs) or (
            "heat_rate" in fields and (is_vom or prices or "emission_factor" not in fields)
        ):
            fuel = prices[0] if len(prices) == 1 else None
            choices: list[tuple[str, Choice]] = [("To name the fuel's price", {fuel: "fuel_price"})]
            if "price" in fields:
                choices = [
                    ("If this is the whole cost", {fields.column("price"): "cost_linear", column: SKIP})
                ]
            elif not is_vom and not prices:
                choices.append(("If it is the whole cost", {column: "cost_linear"}))
            raise fields.refusal(
                f"{fields.place('variable_cost')} may leave out the fuel, and no column holds its price; "
                "add one, or if this is the whole cost, name it as cost_linear",
                *choices,
            )

    def _check_fuel_not_included(self, variable: Floats) -> None:
        """A variable cost that is nowhere below the fuel's may already include it."""
        fields, column = self._fields, self._fields.column("variable_cost")
        fuel = self.terms["cost_linear"] - np.nan_to_num(variable) + self._burnt("cost").get("linear", 0.0)
        covers = fuel.any() and (np.nan_to_num(variable) >= (1 - _ROUNDING) * fuel).all()
        if covers and fields.word("variable_cost") not in VOM_WORDS:
            raise fields.refusal(
                f"{fields.place('variable_cost')} is never below the fuel's cost, and may include it",
                ("If it is the whole", {column: "cost_linear", fields.column("fuel_price"): SKIP}),
                ("To add the fuel's cost to it", {column: "variable_cost"}),
            )

    def _keep_one_cost(self, stated: Floats, parts: list[str]) -> None:
        fields = self._fields
        other = self.terms["cost_linear"] - stated + self._burnt("cost").get("linear", 0.0)
        columns = list(map(fields.column, parts))
        if other.any() and not np.allclose(other, stated, rtol=_ROUNDING):
            raise fields.refusal(
                f"{' and '.join(map(fields.place, parts))} may or may not be part of the linear term",
                ("To add to it", dict(zip(columns, parts, strict=True))),
                ("If it is the whole", skipping(columns)),
            )
        self.terms["cost_linear"] = stated
        self.fuel_rates.pop("cost", None)
        fields.drop(*parts)

    def _read_price(self) -> None:
        """A heading as vague as "cost" is read only where nothing else gives the linear term."""
        fields = self._fields
        if "price" not in fields:
            return
        if ("cost_linear" in self.terms or self.fuel_rates) and not fields.is_named("price"):
            return fields.drop("price")
        measure, column = fields.measure("price"), fields.column("price")
        # A cost for each kW is that of building the unit.
        if not fields.is_named("price") and not any("w" in word != "kw" for word in per(measure)):
            if measure.partition("/")[2] or unread_numbers(fields):
                del fields.of[column]
                raise no_cost(fields, f"{self._table.column_place(column)} does not say which cost it is")
            self._table.notes.append(f"{fields.place('price')} is read as the cost of each MWh")
        if (price := self._column("price")) is not None:
            self._add("cost_linear", price)

    def _read_emission_factor(self) -> None:
        fields, field = self._fields, "emission_factor"
        if field not in fields:
            return
        measure, named = fields.measure(field), fields.is_named(field)
        burns = "heat_rate" in fields or "efficiency" in fields
        plain = named or fields.word(field).endswith("factor")
        if np.isnan(fields.numbers(field)).all() or (self.terms.keys() & set(EMISSION_TERMS) and not named):
            return fields.drop(field)
        by_output = "".join(per(measure)[:1])[1:3] == "wh"
        if not named and not by_output and not (burns and (plain or per(measure))) and (measure or not plain):
            flag = fields.flags({fields.column(field): "emission_linear"})
            unclear = f"it is not clear what it measures; if it is for each MWh, give {flag}"
            return fields.drop(field, reason="there is no heat rate" if per_heat(measure) else unclear)
        if not burns and not per(measure):
            self._table.notes.append(f"{fields.place(field)} is read as the emission of each MWh")
            factor, of_fuel = fields.numbers(field), False
        else:
            factor, of_fuel = self.heat.spread(field, "emission_linear")
        factor = fields.filled(field, factor, 0)
        fields.note_conversion(field, "× the fuel burnt" if of_fuel else "for each MWh")
        if of_fuel:
            source = "heat_rate" if "heat_rate" in fields else "efficiency"
            fields.filled(source, np.where(factor > 0, self.heat.terms["linear"], 0), 0, "no fuel")
            self.fuel_rates["emission"] = factor
        else:
            self._add("emission_linear", factor)
        self.emission_unit = f"{amount(measure)[0]}/h" if amount(measure) else ""

    def with_fuel(self) -> tuple[dict[str, Floats], dict[int, list[Fuel]]]:
        """The terms with the fuel's part added, and the pieces of the rows whose heat rate has segments."""
        pieces: dict[int, list[Fuel]] = {}
        if self.fuel_rates and (steps := self.heat.steps()):
            burning = np.any(list(self.fuel_rates.values()), axis=0)
            pieces = {row: self._pieces(row, steps) for row in np.flatnonzero(burning).tolist()}
        terms = dict(self.terms)
        for curve in self.fuel_rates:
            for power, values in self._burnt(curve).items():
                terms[f"{curve}_{power}"] = terms.get(f"{curve}_{power}", 0.0) + values
        return terms, pieces

    def _pieces(self, row: int, steps: list[HeatSegment]) -> list[Fuel]:
        own = {term: float(values[row]) for term, values in self.terms.items()}
        low, high = own.pop("p_min"), own.pop("p_max")
        outputs, burnt = self.heat.points(row, low, high, steps)
        curves = {
            curve: [float(rate[row]) * fuel for fuel in burnt] for curve, rate in self.fuel_rates.items()
        }
        return [
            replace(piece, **{term: getattr(piece, term) + value for term, value in own.items()})
            for piece in straight_pieces(outputs, low, high, **curves)
        ]
