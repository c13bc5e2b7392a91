import io
import pickle
import subprocess
import sys
from types import SimpleNamespace

import matplotlib.image
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

from cellwire.runner import Diagram, Simulation, load_diagram, notebook, scope_signals

DATA = {"time": np.arange(50.0), "current": 1, "voltage": 3.7, "temperature": 25}


@pytest.fixture
def shown():
    """What a notebook is sent for a value, by its media type."""
    shell = SimpleNamespace(display_formatter=DisplayFormatter())
    notebook.show_as_pictures(shell)
    return lambda value: shell.display_formatter.format(value)[0]


def titles(result):
    return [axes.get_title("left") for axes in notebook._result_figure(result).axes]


def test_importing_in_a_notebook_is_all_that_it_takes(tmp_path):
    script = """
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
from cellwire.runner import load_diagram
assert "image/png" in shell.display_formatter.format(load_diagram("coulomb"))[0]
"""
    subprocess.run([sys.executable, "-c", script], check=True, env={"IPYTHONDIR": str(tmp_path)})


def test_a_diagram_a_simulation_and_a_result_are_pictures(shown):
    simulation = Simulation("ekf", "samsung-20r")
    for value in (load_diagram("ekf"), simulation, simulation.run(DATA)):
        assert matplotlib.image.imread(io.BytesIO(shown(value)["image/png"])).std() > 0.02


def test_a_result_shows_what_it_recorded():
    simulation = Simulation("ekf", "samsung-20r", record=["ekf.innovation"])
    few = titles(result := simulation.run(DATA))
    assert len(few) == 2 and titles(result.select(["soc"])) == few[:1]
    simulation.record(*scope_signals(simulation))
    assert len(titles(simulation.run(DATA))) == len(simulation.built.scopes)


def test_a_scope_against_a_signal_that_was_not_recorded_is_left_out(write):
    diagram = """
        format: 1
        time: {dt: 1, duration: 3}
        blocks: {level: {type: constant, value: 2}, twice: {type: gain, gain: 2}}
        wires: [level -> twice]
        outputs: {y: twice.output}
        scopes: [{title: In time, signals: [y]}, {title: XY, signals: [y], against: level.output}]
    """
    assert titles(Simulation(write("xy.yaml", diagram)).run()) == ["In time"]


def test_what_cannot_be_drawn_is_text(shown, capsys):
    copy = pickle.loads(pickle.dumps(Simulation("coulomb", "samsung-20r").run(DATA)))
    for value in (Diagram().add("it", "no_such_type"), copy):
        assert list(shown(value)) == ["text/plain"]
    assert capsys.readouterr() == ("", "")
