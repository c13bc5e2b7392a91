import numpy as np
import pytest

from cellwire.runner import Result
from cellwire.runner.graph.build import build
from cellwire.runner.plots import collector


def test_a_long_run_is_thinned_but_keeps_its_spikes_and_its_errors(diagram_file, monkeypatch):
    monkeypatch.setattr(collector, "_MOST_VALUES", 50_000)
    kept, time = collector.PlotCollector(build(diagram_file)), np.arange(1e6)
    soc = 0.5 + np.random.default_rng(0).normal(0, 0.01, len(time))
    soc[[1234, 654_321]] = 0.9, 0.1
    for rows in np.split(np.arange(len(time)), 100):
        kept.add(Result(time[rows], {"soc": soc[rows]}, reference=np.full(len(rows), 0.5)))
    result = kept.result()
    assert len(result) < 50_000 and {0, 1234, 654_321, 999_999} <= set(result.time)
    assert result.errors("soc").rmse == pytest.approx(100 * np.sqrt(np.mean((soc - 0.5) ** 2)))


def test_gaps_are_found_before_the_run_is_thinned(diagram_file, monkeypatch):
    monkeypatch.setattr(collector, "_MOST_VALUES", 50_000)
    kept, time = collector.PlotCollector(build(diagram_file)), np.arange(2e5)
    time += 5000 * (time >= 30_000) + 600 * (time >= 195_000)
    for part in np.split(time, 20):
        kept.add(Result(part, {"soc": np.cos(part)}))
    assert kept.result().gaps.tolist() == [[29_999, 35_000], [199_999, 200_600]]
