import numpy as np
import pytest

from cellwire.runner import CellwireError, Diagram, Result, Simulation
from cellwire.runner.graph.build import build
from cellwire.runner.graph.syntax.sections import Scope
from cellwire.runner.plots.figure import plot_result, result_figure, scope_signals
from cellwire.runner.plots.panels import make_panels, scopes_of
from cellwire.runner.plots.ranges import vertical_range


def passing_through(**units):
    return Diagram("Test", inputs=units).output(**{name: name for name in units})


def test_with_no_scopes_declared_signals_are_grouped_by_unit_and_bands_get_no_line():
    built = build(passing_through(a="V", soc="1", soc_std="1", b="V", current="A"))
    assert [scope.signals for scope in scopes_of(built)] == [("soc",), ("a", "b"), ("current",)]
    assert "soc_std" in scope_signals(built)


def test_with_no_outputs_either_the_blocks_are_shown():
    built = build(Diagram().add("load", "constant", value=1, unit="A"))
    assert [(scope.title, scope.signals) for scope in scopes_of(built)] == [("Current", ("load.output",))]


def test_the_error_is_in_points_and_its_band_is_three_sigma():
    built, ones = build(passing_through(soc="1", soc_std="1")), np.ones(5)
    result = Result(np.arange(5.0), {"soc": 0.52 * ones, "soc_std": 0.01 * ones}, reference=0.5 * ones)
    estimate, error = result_figure(built, result).axes
    assert [line.get_ydata()[0] for line in estimate.lines] == [0.52, 0.5]
    assert estimate.collections[0].get_datalim(estimate.transData).intervaly == pytest.approx([0.49, 0.55])
    assert error.get_title("left") == "SOC error (points)"
    assert error.lines[0].get_ydata() == pytest.approx(2 * ones)
    assert error.collections[0].get_datalim(error.transData).intervaly == pytest.approx([-3, 3])
    assert "RMSE 2.00" in error.get_legend().get_texts()[0].get_text()


def test_the_error_is_drawn_only_where_it_is_scored():
    result = Result(np.arange(3.0), {"soc": np.zeros(3)}, reference=np.array([0.01, 0.0, -0.05]))
    error = result_figure(build(passing_through(soc="1")), result).axes[1]
    np.testing.assert_equal(error.lines[0].get_ydata(), [-1, 0, np.nan])


def test_with_no_reference_there_is_neither_reference_nor_error():
    built = build(passing_through(soc="1").scope("SOC", "soc", "reference").scope("Only", "reference"))
    assert [[t.signal for t in panel.traces] for panel in make_panels(built, built.scopes, False)] == [
        ["soc"]
    ]


def test_a_vectors_elements_differ_in_colour_and_mixed_units_are_in_the_legend():
    built = build(
        Diagram(inputs={"v": {"size": 3, "unit": "V"}, "r": "ohm"}).output(v="v").scope("All", "v", "r")
    )
    (panel,) = make_panels(built, built.scopes, False)
    assert [panel.legend(trace) for trace in panel.traces] == ["v[0] (V)", "v[1] (V)", "v[2] (V)", "r (Ω)"]
    assert len({trace.colour for trace in panel.traces}) == 4


def test_only_an_error_at_the_very_start_runs_off_the_scale():
    time, values = np.arange(1000.0), np.full(1000, 0.5)
    values[0] = 30
    assert vertical_range([(time, values)], [], is_error=True)[1] < 1
    assert vertical_range([(time, values)], [], is_error=False)[1] > 30
    assert vertical_range([(time, values[::-1])], [], is_error=True)[1] > 30


def test_a_figure_says_that_its_data_is_simulated(tmp_path):
    simulation = Simulation(Diagram("One").add("one", "constant", value=1).output(one="one"))
    plot_result(simulation, simulation.run(duration=5), tmp_path / "a.svg")
    assert "Simulated data" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("values", [[1.0], [np.nan, np.nan], np.sin(np.arange(2_000_000))], ids=len)
def test_any_amount_of_data_gives_a_small_file(tmp_path, values):
    result = Result(np.arange(float(len(values))), {"x": np.array(values)})
    plot_result(build(passing_through(x="V")), result, tmp_path / "a.svg")
    assert 1000 < (tmp_path / "a.svg").stat().st_size < 300_000


def test_a_signal_that_was_not_recorded_is_named(tmp_path):
    with pytest.raises(CellwireError, match=r"need x.*scope_signals"):
        plot_result(build(passing_through(x="V")), Result(np.zeros(1), {}), tmp_path / "a.png")


def pulses():
    """Ten seconds of load at 10 Hz, a second of rest, and then 40 minutes in which nothing is logged."""
    time = (np.arange(100)[:, None] * 2400 + np.arange(110) / 10).ravel()
    return Result(time, {"current": np.tile(np.r_[0, [5.0] * 100, [0] * 9], 100)})


def test_no_line_crosses_a_gap():
    built, result = build(passing_through(current="A")), pulses()
    time, values = result_figure(built, result).axes[0].lines[0].get_data()
    is_long = np.diff(time * 3600) > 200
    assert np.nanmax(values) == 5 and not values[np.flatnonzero(np.isnan(values)) - 1].any()
    assert np.isnan(values).sum() == 99 and np.isnan(np.diff(values)[is_long]).all()


def test_held_and_on_off_signals_are_steps_and_a_logged_current_covers_the_time_before_it():
    diagram = (
        Diagram(inputs={"current": "A", "v": "V"}).add("on", "compare").add("slow", "gain", gain=1, period=1)
    )
    diagram.connect("v -> on, slow").output(on="on", slow="slow")
    built = build(diagram.scope("All", "on", "slow", "current", "v"))
    signals = {"on": np.array([0.0, 1]), **dict.fromkeys(["slow", "current", "v"], np.array([0.5, 1.5]))}
    lines = result_figure(built, Result(np.array([0.0, 1]), signals)).axes[0].lines
    assert [line.get_xydata()[1].tolist() for line in lines] == [[1, 0], [1, 0.5], [0, 1.5], [1, 1.5]]


def test_an_xy_scope_has_another_signal_in_place_of_time():
    diagram = passing_through(soc="1", voltage="V")
    diagram.data["scopes"] = [{"title": "OCV", "signals": ["voltage"], "against": "soc"}]
    signals = {"soc": np.array([1, 0.5, 0.7]), "voltage": np.array([4.2, 3.6, 3.9])}
    (axes,) = result_figure(build(diagram), Result(np.arange(3.0), signals)).axes
    assert axes.get_xlabel() == "soc" and axes.lines[0].get_xydata().tolist() == [
        [1, 4.2],
        [0.5, 3.6],
        [0.7, 3.9],
    ]


def test_a_filters_vectors_are_named_by_its_states():
    built = build("ekf", "samsung-20r")
    (panel,) = make_panels(built, [Scope("Gain", ("ekf.gain",))], False)
    assert [trace.label for trace in panel.traces] == [
        f"ekf.gain[{name}]" for name in built.node("ekf").block.space.names
    ]
    assert built.signals["ekf.gain"].elements == ("counter.soc", "rc1.voltage", "rc2.voltage")


def test_in_print_a_figure_has_its_size_the_users_words_and_no_file_name():
    time = np.arange(50.0)
    result = Result(time, {"x": np.sin(time), "y": np.cos(time), "x_std": 0 * time + 0.1})
    diagram = Diagram(inputs=["u"]).add("a", "gain", gain=1).add("b", "gain", gain=2).add("c", "gain", gain=3)
    built = build(
        diagram.connect("u -> a", "u -> b", "u -> c").output(x="a", y="b", x_std="c").scope("Both", "x", "y")
    )
    labels = {"x": r"$\hat{z}$", "Both": "Ours", "time": "t"}
    figure = plot_result(built, result, source="raw.csv", paper="one-column", labels=labels, bands=False)
    (axes,) = figure.axes
    assert (figure.get_figwidth(), figure.texts, list(axes.collections)) == (3.5, [], [])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t", "Ours")
    first = axes.get_legend().get_texts()[0]
    assert (first.get_text(), first.get_parse_math()) == (r"$\hat{z}$", True)
    assert [line.get_linestyle() for line in axes.lines] == ["-", "--"]
    assert plot_result(built, result).axes[0].collections
