import itertools

import numpy as np
import polars as pl
import pytest

from cellwire.runner.sweep import plot


@pytest.fixture
def drawn(tmp_path):
    """Draws a table of cases, whose rmse is given, and gives the axes."""

    def draw(columns, rmse, **options):
        table = pl.DataFrame({**columns, "samples": 9, "duration": 8.0, "rmse": rmse})
        return plot.plot_sweep(table, tmp_path / "p.svg", **options).axes

    return draw


def test_a_short_second_axis_gives_a_line_each_on_a_log_scale(drawn):
    x, kind = zip(*itertools.product([1e-3, 1e-2, 1e-1], ["_a", "$b^$"]), strict=True)
    (axes,) = drawn({"x": x, "kind": kind}, [1.0, 2, 3, 4, 5, None])
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert dict(zip(labels, (list(line.get_ydata()) for line in axes.lines), strict=True)) == {
        "_a": [1, 3, 5],
        "$b^$": [2, 4],
    }
    assert axes.get_xscale() == "log"


def test_in_print_a_sweep_has_the_users_words_and_no_file_name(drawn):
    labels = {"rmse": "RMS error", "b.csv": "Cold"}
    (axes,) = drawn({"log": ["runs/a.csv", "runs/b.csv"]}, [1.0, 2], paper="one-column", labels=labels)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["a", "Cold"]
    assert (axes.get_xlabel(), axes.figure.get_figwidth()) == ("RMS error", 3.5)


def test_two_long_axes_give_a_map_with_its_lowest_point(drawn):
    x, y = np.array(list(itertools.product(range(12), range(10)))).T
    axes = drawn({"x": x, "y": y}, np.hypot(x - 7, y - 2) + 1)[0]
    assert axes.lines[0].get_xydata().tolist() == [[7, 2]]


def test_draws_give_a_scatter_and_a_histogram_even_if_all_are_equal(drawn):
    scatter, histogram = drawn({"x": np.arange(50.0), "draw": range(50), "seed": range(50)}, np.ones(50))
    assert (
        len(scatter.collections[0].get_offsets()) == sum(bar.get_height() for bar in histogram.patches) == 50
    )


def test_a_fleet_shows_its_worst_logs(drawn):
    bars = drawn({"log": [f"fleet/{n}.csv" for n in range(40)]}, np.arange(40.0))[0]
    assert [label.get_text() for label in bars.get_yticklabels()] == [f"{n}.csv" for n in range(25, 40)]
