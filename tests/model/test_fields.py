"""The table of fields gives each class its keywords and defaults."""

import dataclasses
import inspect

import pytest

from pydispatch import Case, CaseError, Fuel, Horizon, Network
from pydispatch.model.fields import CASE, FUEL, HORIZON, NETWORK


@pytest.mark.parametrize(
    ("kind", "fields"), [(Case, CASE), (Network, NETWORK), (Horizon, HORIZON), (Fuel, FUEL)]
)
def test_the_keywords_are_the_fields(kind, fields):
    parameters = inspect.signature(kind).parameters
    assert {name: p.default is p.empty for name, p in parameters.items()} == {
        name: field.required for name, field in fields.items()
    }


def test_a_fuel_has_the_defaults_of_a_case():
    optional = {name: field.default for name, field in FUEL.items() if not field.required}
    assert dataclasses.asdict(Fuel(p_min=0, p_max=1)) == {"p_min": 0, "p_max": 1} | optional


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"p_max": 1}, "needs the keyword 'p_min'"), ({"p_min": 0, "p_max": 1, "pmax": 1}, "argument 'pmax'")],
)
def test_a_wrong_call(keywords, message):
    with pytest.raises(TypeError, match=message):
        Case(**keywords)


@pytest.mark.parametrize("field", ["p_max", "cost_constant", "can_stop", "min_up", "initial_status"])
def test_given_and_default_arrays_are_read_only(field):
    values = getattr(Case(demand=1, p_min=0, p_max=[1, 2], cost_linear=1), field)
    assert values.shape == (2,)
    assert not values.flags.writeable


class Unaffordable:
    """Three numbers that no memory can hold."""

    def __len__(self):
        return 3

    def __array__(self, *_, **__):
        raise MemoryError


def test_a_lack_of_memory_names_what_was_too_large():
    with pytest.raises(CaseError, match="not enough memory for a case of 3 units"):
        Case(demand=1, p_min=Unaffordable(), p_max=1, cost_linear=1)
    with pytest.raises(CaseError, match="not enough memory for the series of a horizon of 3 periods"):
        Horizon(Unaffordable())
