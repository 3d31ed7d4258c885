import dataclasses
import math

import numpy as np
import pytest

import pydispatch
from pydispatch import Case, CaseError, check, load_case, pareto_front, solve

pyplot = pytest.importorskip("matplotlib.pyplot")
plots = pydispatch.plots

CASE = load_case("santos3")


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def front():
    return pareto_front(CASE, bands=40)


def drawn(ax, label):
    (artist,) = (artist for artist in ax.get_children() if label in str(artist.get_label()))
    return artist


def spans(bars, axis=1):
    return [(path.vertices[:, axis].min(), path.vertices[:, axis].max()) for path in bars.get_paths()]


def test_a_front_is_open_across_its_gaps(front):
    ax = pyplot.figure().add_subplot()
    assert plots.plot_front(front, ax=ax) is ax
    emission, cost = drawn(ax, "efficient").get_data()
    assert cost[~np.isnan(cost)].tolist() == front.cost.tolist()
    assert emission[np.flatnonzero(np.isnan(emission)) - 1].tolist() == front.gaps[:, 0].tolist()
    assert len(front.gaps) == 2
    assert drawn(ax, "compromise").get_ydata() == [front.compromise().cost]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Emission (kg/h)", r"Cost (\$/h)")


def test_the_mark_can_be_chosen_or_left_out(front):
    assert drawn(plots.plot_front(front, mark=front[0]), "recommended").get_xdata() == [front.emission[0]]
    assert len(plots.plot_front(front, mark=False).lines) == 1


def test_dominated_bands():
    local = pareto_front(CASE, bands=40, search="local")
    beaten = local.bands.outcome == "dominated"
    ax = plots.plot_front(local, dominated=True)
    assert drawn(ax, "dominated point").get_ydata().tolist() == local.bands.cost[beaten].tolist()
    assert [low for low, _ in spans(drawn(ax, "dominated band"), 0)] == local.bands.low[beaten].tolist()


def test_fronts_are_compared_and_weighted_points_are_not_joined(front):
    weighted, point = (
        pareto_front(CASE, bands=9, strategy="weighted"),
        pareto_front(CASE.replace(demand=1200)),
    )
    ax = plots.plot_fronts({"rcp": front, "sums": weighted, "full": point})
    assert np.isnan(drawn(ax, "sums").get_xdata()[1::2]).all()
    assert ax.get_legend().get_texts()[2].get_text() == "full (1 point)"


def test_a_dispatch_against_limits_ramps_valve_points_and_zones():
    case = Case(
        demand=100,
        names=[r"$\nonsense$", "B"],
        p_min=10,
        p_max=[75, 90],
        cost_linear=[1, 3],
        valve_amplitude=[5, 1],
        valve_frequency=[math.pi / 30, 20],
        prohibited_zones={"B": [(50, 60)]},
        p_previous=50,
        ramp_up=[10, 100],
    )
    audit = check(case, [45, 55])
    ax = plots.plot_dispatch(audit)
    ax.figure.canvas.draw()
    assert drawn(ax, "output").get_ydata().tolist() == [45, 55]
    assert drawn(ax, "optimum").get_ydata().tolist() == audit.optimum.power.tolist()
    assert spans(drawn(ax, "limits")) == [(10, 75), (10, 90)]
    assert spans(drawn(ax, "ramps")) == [(10, 60), (10, 90)]
    assert spans(drawn(ax, "zone")) == [(50, 60)]
    assert spans(drawn(ax, "dense")) == [(10, 90)]
    assert [line[0, 1] for line in ax.collections[-1].get_segments()] == pytest.approx([10, 40, 70])


def test_all_of_140_names_are_shown_apart():
    ax = plots.plot_dispatch(solve(load_case("korea140"), gap=1e-2))
    ax.figure.canvas.draw()
    boxes = [name.get_window_extent() for name in ax.get_xticklabels()]
    assert len(boxes) == 140
    assert all(boxes[i].x1 <= boxes[i + 1].x0 for i in range(139))


def test_a_units_curves():
    ax = plots.plot_unit(CASE, "2", smoothing="hyperbolic", smoothing_width=0.5)
    power, true = (values[:-1] for values in drawn(ax, "true").get_data())
    base = CASE.cost_quadratic[1] * power**2 + CASE.cost_linear[1] * power + CASE.cost_constant[1]
    sine = np.sin(CASE.valve_frequency[1] * (power - CASE.p_min[1]))
    assert true == pytest.approx(base + CASE.valve_amplitude[1] * np.abs(sine))
    smoothed = drawn(ax, "hyperbolic").get_ydata()[:-1]
    assert smoothed == pytest.approx(base + CASE.valve_amplitude[1] * np.hypot(sine, 0.5))


def test_the_curve_lifts_between_fuels():
    case = load_case("chiang10")
    assert np.isnan(drawn(plots.plot_unit(case, 1), "true").get_xdata()).sum() == len(case.fuels[1]) == 3


def test_zones_are_drawn_within_the_limits_only():
    case = Case(demand=50, p_min=10, p_max=90, cost_linear=[1], prohibited_zones=[[(0, 5), (80, 95)]])
    assert spans(drawn(plots.plot_dispatch(solve(case)), "zone")) == [(80, 90)]


def test_a_single_iteration_is_visible():
    best = solve(CASE, search="local", history=True)
    ax = plots.plot_convergence(dataclasses.replace(best, history=best.history[:1]))
    assert [tick for tick in ax.get_xticks() if 0.5 < tick < 1.5] == [1]
    assert all(line.get_marker() != "None" for line in ax.lines)


def test_convergence():
    best = solve(CASE, search="local", start=[200, 100, 200], history=True)
    ax = plots.plot_convergence(best)
    assert ax.get_yscale() == "log"
    assert drawn(ax, "barrier").get_ydata().tolist() == best.history["barrier"].tolist()


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda: plots.plot_convergence(solve(CASE)), "history=True"),
        (lambda: plots.plot_unit(CASE, 3), "no unit 3"),
        (lambda: plots.plot_unit(CASE, "1", smoothing_width=0), "smoothing_width"),
        (lambda: plots.plot_fronts([]), "map labels"),
    ],
)
def test_mistakes_leave_no_figure_open(plot, message):
    with pytest.raises(CaseError, match=message):
        plot()
    assert not pyplot.get_fignums()
