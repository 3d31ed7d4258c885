"""The table of fields of `Case`, `Network` and `Horizon`.

It gives their keywords, checks, defaults and JSON. A file holds the fields in the order of this one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter, Signature
from math import inf, nan
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, dataclass_transform

import numpy as np

from pydispatch.errors import CaseError

from .frozen import Frozen
from .values import Flags, Floats, Indices, UnitName, Zone, column, constant, number, read_only

_T = TypeVar("_T")
_Class = TypeVar("_Class", bound=type[Frozen])
Each = tuple[tuple[_T, ...], ...]
Names = tuple[str, ...]
Step = tuple[int, float]
Limits = Floats | Mapping[str, Floats]
MOST_PERIODS = 10**9

# A test of the numbers, and what is said of one that fails it.
Rule = tuple[Callable[[Any], Any], str]
_NOT_NEGATIVE: Rule = (lambda x: x >= 0, "is negative")
_AT_LEAST_0: Rule = (lambda x: x >= 0, "is {:g}; it must be at least 0")
_POSITIVE: Rule = (lambda x: x > 0, "is {:g}; it must be positive")
_ON_OR_OFF: Rule = (
    lambda x: x != 0,
    "is {:g}; it must be the periods already on (positive) or off (negative)",
)
_RULE_OF_KIND: dict[type, Rule] = {
    bool: (lambda x: (x == 0) | (x == 1), "is {:g}; it must be true or false"),
    int: (
        lambda x: (x == np.round(x)) & (np.abs(x) <= MOST_PERIODS),
        f"is {{:g}}; it must be a whole number of periods, at most {MOST_PERIODS:,}",
    ),
}
UNIT, LINE, PERIOD = ("unit",), ("line",), ("period",)
# The field whose length is that of an index.
_COUNTED_BY = {"unit": "p_min", "line": "line_from"}


@dataclass
class Field(Generic[_T]):
    """One keyword. As a class attribute, it gives the default to an object that was built without it."""

    kind: type  # of one entry; dict stands for a record, such as a `Fuel`
    by: tuple[str, ...] = ()  # what indexes it, outermost first
    measure: str = ""
    default: Any = None  # for one unit or line, or a function of the owner
    version: int = 1  # the first version of the format that holds it
    null: float | None = None  # the one value allowed that is not finite, which JSON writes as null
    rule: Rule | None = None
    required: bool = False

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    if TYPE_CHECKING:

        def __set__(self, record: Any, given: Any) -> None: ...

    def __get__(self, record: Any, owner: type) -> _T:
        value: Any = self.default
        if record is None:
            return cast(_T, self if self.by else value)
        if callable(value):
            value = value(record)
        elif value is not None and self.by and self.by[0] in _COUNTED_BY:
            size = len(getattr(record, _COUNTED_BY[self.by[0]]))
            if self.is_column:
                value = constant(value, size) if self.kind is float else read_only(np.full(size, value))
            else:
                value = (value,) * size
        return cast(_T, vars(record).setdefault(self.name, value))

    @property
    def parameter(self) -> Parameter:
        """The keyword, as a signature shows it."""
        absent = () if self.default == () and len(self.by) == 1 else None
        return Parameter(
            self.name, Parameter.KEYWORD_ONLY, default=Parameter.empty if self.required else absent
        )

    @property
    def is_column(self) -> bool:
        """Whether it holds one number for each unit, bus, line or period."""
        return len(self.by) == 1 and self.kind in (float, int, bool)

    def column(self, given: Any, size: int, label: UnitName, *, fractions: bool = False) -> Any:
        """Check a column, whose entries ``label`` names. With ``fractions``, its counts need not be whole."""
        kind = float if fractions else self.kind
        values = column(given, self.name, size, label, null=self.null, noun=self.by[0])
        for holds, problem in filter(None, (self.rule, _RULE_OF_KIND.get(kind))):
            if not (good := holds(values)).all():
                first = int(good.argmin())
                raise CaseError(f"{self.by[0]} {label(first)}: {self.name} {problem.format(values[first])}")
        return values if kind is float else read_only(values.astype(np.intp if kind is int else kind))

    def scalar(self, given: Any) -> Any:
        """Check one text or number."""
        value = str(given) if self.kind is str else number(given, self.name)
        if self.rule and not self.rule[0](value):
            raise CaseError(f"{self.name} {self.rule[1].format(value)}")
        return value


Fields = Mapping[str, Field[Any]]


@dataclass_transform(kw_only_default=True, eq_default=False)
def _table(table: _Class) -> _Class:
    """Make a class's fields its keywords, for Python, for ``help`` and for type checkers."""
    table._fields = {name: field for name, field in vars(table).items() if isinstance(field, Field)}
    required = {name for name, field in table._fields.items() if field.required}

    def __init__(self: Frozen, **keywords: Any) -> None:
        if not required <= keywords.keys() <= table._fields.keys():
            for name in keywords.keys() - table._fields.keys():
                raise TypeError(f"{type(self).__name__}() got an unexpected keyword argument {name!r}")
            raise TypeError(f"{type(self).__name__}() needs the keyword {min(required - keywords.keys())!r}")
        self._build({name: value for name, value in keywords.items() if value is not None})

    own = Parameter("self", Parameter.POSITIONAL_OR_KEYWORD)
    vars(__init__)["__signature__"] = Signature([own, *(field.parameter for field in table._fields.values())])
    table.__init__ = __init__  # type: ignore[assignment]
    return table


@_table
class CaseFields(Frozen):
    name: Field[str] = Field(str, default="")
    source: Field[str] = Field(str, default="")
    note: Field[str] = Field(str, default="")
    cost_unit: Field[str] = Field(str, default="$/h")
    emission_unit: Field[str] = Field(str, default="")
    demand: Field[float] = Field(float, (), "MW")
    names: Field[Names] = Field(str, UNIT, "", lambda case: tuple(map(str, range(1, len(case) + 1))))
    p_min: Field[Floats] = Field(float, UNIT, "MW", required=True)
    p_max: Field[Floats] = Field(float, UNIT, "MW", required=True)
    cost_quadratic: Field[Floats] = Field(float, UNIT, "cost/MW²", 0.0)
    cost_linear: Field[Floats] = Field(float, UNIT, "cost/MW", 0.0)
    cost_constant: Field[Floats] = Field(float, UNIT, "cost", 0.0)
    valve_amplitude: Field[Floats] = Field(float, UNIT, "cost", 0.0)
    valve_frequency: Field[Floats] = Field(float, UNIT, "rad/MW", 0.0)
    emission_quadratic: Field[Floats] = Field(float, UNIT, "emission/MW²", 0.0)
    emission_linear: Field[Floats] = Field(float, UNIT, "emission/MW", 0.0)
    emission_constant: Field[Floats] = Field(float, UNIT, "emission", 0.0)
    emission_exp_scale: Field[Floats] = Field(float, UNIT, "emission", 0.0)
    emission_exp_rate: Field[Floats] = Field(float, UNIT, "1/MW", 0.0)
    p_previous: Field[Floats | None] = Field(float, UNIT, "MW")
    ramp_up: Field[Floats | None] = Field(float, UNIT, "MW/period", null=inf, rule=_NOT_NEGATIVE)
    ramp_down: Field[Floats | None] = Field(float, UNIT, "MW/period", null=inf, rule=_NOT_NEGATIVE)
    prohibited_zones: Field[Each[Zone]] = Field(float, ("unit", "zone", "end"), "MW", ())
    fuels: Any = Field(dict, ("unit", "fuel"), default=())
    loss_matrix: Field[Floats | None] = Field(float, ("unit", "unit"), "1/MW")
    loss_linear: Field[Floats | None] = Field(float, UNIT)
    loss_constant: Field[float] = Field(float, (), "MW", 0.0)
    can_stop: Field[Flags] = Field(bool, UNIT, "", False, version=2)
    gives_reserve: Field[Flags] = Field(bool, UNIT, "", True, version=2)
    min_up: Field[Indices] = Field(int, UNIT, "periods", 1, version=2, rule=_AT_LEAST_0)
    min_down: Field[Indices] = Field(int, UNIT, "periods", 1, version=2, rule=_AT_LEAST_0)
    initial_status: Field[Indices] = Field(int, UNIT, "periods", lambda c: c._status(), 2, rule=_ON_OR_OFF)
    start_ramp: Field[Floats | None] = Field(float, UNIT, "MW", version=2, null=inf, rule=_AT_LEAST_0)
    stop_ramp: Field[Floats | None] = Field(float, UNIT, "MW", version=2, null=inf, rule=_AT_LEAST_0)
    start_cost: Field[Each[Step]] = Field(float, ("unit", "step", "part"), "periods", (), version=2)
    in_hours: Field[Names] = Field(str, ("term",), default=(), version=3)
    bus: Field[Names | None] = Field(str, UNIT, version=2)
    network: Any = Field(dict, version=2)
    horizon: Any = Field(dict, version=2)


@_table
class NetworkFields(Frozen):
    base_power: Field[float] = Field(float, (), "MVA", 100.0, rule=_POSITIVE)
    buses: Field[Names] = Field(str, ("bus",), required=True)
    load: Field[Floats] = Field(float, ("bus",), "MW", required=True)
    line_names: Field[Names] = Field(str, LINE, "", lambda network: network._names_by_ends())
    line_from: Field[Names] = Field(str, LINE, default=())
    line_to: Field[Names] = Field(str, LINE, default=())
    line_limit: Field[Floats] = Field(float, LINE, "MW", inf, null=inf)
    line_limit_reverse: Field[Floats] = Field(float, LINE, "MW", lambda grid: grid.line_limit, null=inf)
    line_reactance: Field[Floats] = Field(float, LINE, "p.u.", nan, null=nan)
    line_shift: Field[Floats] = Field(float, LINE, "degrees", 0.0)


@_table
class HorizonFields(Frozen):
    hours_per_period: Field[float] = Field(float, (), "h", 1.0, rule=_POSITIVE)
    labels: Field[Names | None] = Field(str, PERIOD)
    demand: Field[Floats] = Field(float, PERIOD, "MW", required=True)
    reserve: Field[Floats | None] = Field(float, PERIOD, "MW", rule=_NOT_NEGATIVE)
    p_min: Field[Limits | None] = Field(float, ("period", "unit"), "MW", null=-inf)
    p_max: Field[Limits | None] = Field(float, ("period", "unit"), "MW", null=inf)


CASE, NETWORK, HORIZON = CaseFields._fields, NetworkFields._fields, HorizonFields._fields
UNIT_COLUMNS = tuple(name for name, field in CASE.items() if field.is_column)
COST_TERMS = tuple(name for name in UNIT_COLUMNS if name.startswith(("cost_", "valve_")))
EMISSION_TERMS = tuple(name for name in UNIT_COLUMNS if name.startswith("emission_"))
CURVE_TERMS = COST_TERMS + EMISSION_TERMS
FUEL: Fields = {
    name: Field(CASE[name].kind, (), CASE[name].measure, CASE[name].default, required=CASE[name].required)
    for name in ("name", "p_min", "p_max", *CURVE_TERMS)
}
