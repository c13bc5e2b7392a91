import json
import os
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from cellwire.runner import CellwireError, CellwireWarning, Log, Simulation, load_cell
from cellwire.runner.cells.usable_reference import with_usable_reference
from cellwire.runner.graph.resources.weights import trained_on
from cellwire.runner.logs import write_log
from cellwire.runner.train import grow_network, train_networks

CELL = "format: 1\ncapacity: 2\nocv: {soc: [0, 1], values: [3.2, 4.2]}\nr0: 0.05\n"
DIAGRAM = """
format: 1
parameters: {soc0: 0.5, window: 3, width: 3}
inputs: [current, voltage, temperature]
blocks:
  drop: {type: gain, gain: $cell.r0}
  scaled: {type: gain, gain: 1}
  network: {type: feed_forward, inputs: [drop, voltage], hidden: $width}
wires:
  - current -> drop -> network.drop
  - voltage -> scaled -> network.voltage
outputs: {soc: network.output}
"""
RECURRENT = """
format: 1
inputs: [current, voltage]
blocks:
  network: {type: sru, inputs: [current, voltage], units: 8, batch: 8, unroll: 20}
wires: [current -> network.current, voltage -> network.voltage]
outputs: {soc: network.output}
"""
SAMPLES = Path(__file__).parents[2] / "formats"


def simulated(seed, lag=0.0, step=1.0):
    """SOC is voltage − 3.2 + 0.05·current, and with ``lag`` there is an RC pair too."""
    current = np.repeat(np.random.default_rng(seed).uniform(-1, 5, 120), 10)
    soc = 0.9 - np.cumsum(current) / 3600
    voltage = 3.2 + soc - 0.05 * current - lag * lfilter([0.1], [1, -0.9], current)
    return Log(step * np.arange(1200), current, voltage, reference=soc, source=f"run{seed}.csv")


LOGS = [simulated(seed) for seed in range(3)]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with a diagram, a cell and weights, and the training that made those."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "net.yaml").write_text(DIAGRAM)
    (folder / "cell.yaml").write_text(CELL)
    training = train_networks(folder / "net.yaml", folder / "cell.yaml", LOGS, epochs=24)
    training.save()
    return folder, training


@pytest.fixture
def here(home, tmp_path, monkeypatch):
    for file in home[0].iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_levenberg_marquardt_learns_what_is_wired_in_and_the_diagram_finds_the_weights(home, here):
    training = home[1]
    simulation = Simulation("net.yaml", "cell.yaml", {"soc0": 0.9}, record=["network.output_std"])
    result = simulation.run(simulated(9))
    assert training.home.name == "net.cell.npz" and result.errors().rmse < 0.1
    assert len(training.scores["network"].held_out) == 1
    assert result["network.output_std"][0] == training.scores["network"].validation
    assert trained_on(simulation.built.files) == {log.fingerprint for log in LOGS}


def test_training_is_seeded(here):
    again, other = (
        train_networks("net.yaml", "cell.yaml", LOGS, epochs=24, seed=n).save(f"{n}.npz") for n in (0, 1)
    )
    assert again.read_bytes() == (here / "net.cell.npz").read_bytes() != other.read_bytes()


def test_adam_learns_a_target_that_is_a_formula(here):
    settings = {"network.trainer": "adam", "network.target": "reference - voltage"}
    train_networks("net.yaml", "cell.yaml", LOGS, settings, epochs=8).save()
    log = simulated(9)
    output = Simulation("net.yaml", "cell.yaml", settings).run(log)["soc"]
    assert_allclose(output, 0.05 * log.current - 3.2, atol=0.01)


@pytest.mark.parametrize("kind", ["sru", "lstm", "gru"])
def test_a_recurrent_network_uses_history_and_answers_in_a_diagram_as_in_training(kind, write):
    diagram, settings = write("r.yaml", RECURRENT), {"network.type": kind}
    logs, check = [simulated(seed, lag=0.05) for seed in range(2)], simulated(9, lag=0.05, step=1.1)
    training = train_networks(diagram, None, logs, settings, validation=[check], epochs=8)
    training.save()
    rmse = Simulation(diagram, None, settings).run(check).errors().rmse
    assert rmse == pytest.approx(100 * training.scores["network"].validation, rel=1e-3)
    present = np.column_stack([check.voltage, check.current, np.ones(len(check))])
    without_history = 100 * np.sqrt(np.linalg.lstsq(present, check.reference)[1][0] / len(check))
    assert rmse < without_history / 2


def test_training_stops_early_when_validation_gets_worse(here):
    contrary = Log(LOGS[2].time, LOGS[2].current, LOGS[2].voltage, reference=LOGS[2].reference[::-1])
    assert (
        train_networks("net.yaml", "cell.yaml", LOGS[:2], validation=[contrary]).scores["network"].epochs < 30
    )


def test_ctrl_c_keeps_the_best_weights(here):
    seen = []

    def progress(network, done, total, error):
        seen.append(error)
        if done == 3:
            os.kill(os.getpid(), signal.SIGINT)

    training = train_networks("net.yaml", "cell.yaml", LOGS[:2], validation=LOGS[2:], progress=progress)
    training.save()
    assert training.interrupted and len(seen) == 3
    assert Simulation("net.yaml", "cell.yaml").run(LOGS[2]).errors().rmse == pytest.approx(
        100 * seen[-1], rel=1e-3
    )


def test_a_second_network_learns_from_the_trained_first(here):
    text = DIAGRAM.replace(
        "wires:", "  last: {type: feed_forward, hidden: 2}\nwires:\n  - network.output -> last.input"
    )
    (here / "net.yaml").write_text(text.replace("soc: network", "soc: last"))
    train_networks("net.yaml", "cell.yaml", LOGS, epochs=20).save()
    assert Simulation("net.yaml", "cell.yaml").run(simulated(9)).errors().rmse < 0.5


def test_growing_stops_at_the_first_size_that_reaches_the_goal(here):
    tried = []
    sizes, training = grow_network(
        "net.yaml", "cell.yaml", LOGS, goal=0, epochs=4, progress=lambda *trial: tried.append(trial)
    )
    assert [tuple(size.values()) for size, _ in tried] == [(2, 1), (3, 1), (3, 2), (3, 3)]
    assert (sizes, training.scores["network"].validation) == min(tried, key=lambda trial: trial[1])
    assert grow_network("net.yaml", "cell.yaml", LOGS, goal=1, epochs=4)[0] == {"window": 2, "width": 1}


@pytest.mark.parametrize(
    ("file", "old", "new", "reason"),
    [
        ("net.yaml", "current -> drop", "temperature -> drop", "the input drop was wired differently"),
        ("net.yaml", "width: 3", "width: 4", "it had hidden 3"),
        ("net.yaml", "[drop, voltage]", "[voltage, drop]", "it had inputs drop voltage"),
        ("net.yaml", "hidden:", "target: voltage, hidden:", "it had target reference"),
        ("cell.yaml", "r0: 0.05", "r0: 0.06", "had other values of r0"),
        ("cell.yaml", "capacity: 2", "capacity: 3", "had other values of capacity"),
    ],
)
def test_weights_that_no_longer_fit_are_refused_with_the_command_to_run(file, old, new, reason, here):
    (here / file).write_text((here / file).read_text().replace(old, new))
    with pytest.raises(CellwireError, match=f"{reason}.*cellwire train net.yaml --cell cell.yaml --log"):
        Simulation("net.yaml", "cell.yaml")


@pytest.mark.filterwarnings("error")
def test_renamed_blocks_and_unused_cell_values_do_not_matter(here):
    before = Simulation("net.yaml", "cell.yaml").run(LOGS[0])["soc"]
    (here / "net.yaml").write_text(DIAGRAM.replace("scaled", "volts"))
    (here / "cell.yaml").write_text(CELL.replace("4.2", "4.1"))
    assert (Simulation("net.yaml", "cell.yaml").run(LOGS[0])["soc"] == before).all()


@pytest.mark.parametrize(("name", "shown"), [("cell.r0", "cell.r0"), ("scaled.gain", "gain.gain")])
def test_a_value_that_is_set_for_one_run_only_warns(name, shown, here):
    with pytest.warns(CellwireWarning, match=f"trained with other values of {shown}"):
        Simulation("net.yaml", "cell.yaml", {name: 0.5})


def damaged(arrays, fault):
    note = json.loads(arrays["note"].tobytes())
    return {
        "newer": {"note": np.frombuffer(json.dumps({**note, "format": 2}).encode(), np.uint8)},
        "pickle": {"network/gain": np.array([{}, {}], dtype=object)},
        "shape": {"network/layers/bias0": np.zeros(7)},
        "nan": {"network/scale": np.array(np.nan)},
        "note": {"note": np.zeros(3)},
    }[fault]


@pytest.mark.parametrize("fault", ["newer", "pickle", "shape", "nan", "note", "cut", "other"])
def test_a_damaged_weights_file_is_named(fault, here):
    file = here / "net.cell.npz"
    if fault == "cut":
        file.write_bytes(file.read_bytes()[:900])
    elif fault == "other":
        zipfile.ZipFile(file, "w").close()
    else:
        with np.load(file) as archive:
            arrays = dict(archive)
        np.savez(file, **{**arrays, **damaged(arrays, fault)})
    with pytest.raises(
        CellwireError, match=r"net.cell.npz (has format 2" + ("" if fault == "newer" else "|is damaged") + ")"
    ):
        Simulation("net.yaml", "cell.yaml")


def test_weights_of_format_1_still_load():
    """The file was trained on the logs of this module."""
    result = Simulation(SAMPLES / "network-1.yaml").run(simulated(9))
    assert result.errors().rmse < 0.1


@pytest.mark.parametrize(
    ("settings", "logs", "message"),
    [
        ({}, [], "at least one log"),
        ({}, [Log(LOGS[0].time, LOGS[0].current, LOGS[0].voltage)], "no reference SOC.*--start-soc"),
        ({"network.target": "referense"}, LOGS, "Did you mean 'reference'"),
        ({"network.period": 5}, LOGS, "has a period"),
        ({"width": 4000}, LOGS, "trainer: adam"),
    ],
)
def test_what_cannot_be_trained_says_why(settings, logs, message, here):
    with pytest.raises(CellwireError, match=message):
        train_networks("net.yaml", "cell.yaml", logs, settings)


def test_the_command_that_the_error_shows_makes_the_diagram_run(here, cellwire):
    (here / "net.cell.npz").unlink()
    write_log(LOGS[0], "a.csv")
    status, _, errors = cellwire("run", "net.yaml", "--cell", "cell.yaml", "--log", "a.csv")
    assert status == 1 and "has no weights for the cell cell" in errors
    command = errors.partition("run: cellwire ")[2].partition(" LOG")[0].split()
    status, output, errors = cellwire(*command, "a.csv@start-soc=0.9", "--epochs", 8)
    assert status == 0 and "finds it by itself" in output and "With one log" in errors
    assert cellwire("run", "net.yaml", "--cell", "cell.yaml", "--log", "a.csv")[0] == 0
    status, output, _ = cellwire(*command, "a.csv", "--start-soc", 0.9, "--epochs", 1, "--out", "b.npz")
    assert status == 0 and "--set network.weights=b.npz" in output
    assert "has no network to train" in cellwire("train", "coulomb", "--cell", "cell.yaml")[2]


def test_the_usable_reference_counts_back_from_the_cut_off(write):
    cell = load_cell(write("cell.yaml", CELL + "usable_capacity: {temperature: [0, 20], values: [1, 2]}"))
    time = np.arange(0, 6001.0, 10)
    log = Log(time, 1.0 * (time <= 5400), np.full(len(time), 3.7), np.where(time <= 3600, 20.0, 0.0))
    reference = with_usable_reference(log, cell).reference
    assert_allclose(reference[[0, 180, 360, 450, 540, 600]], [1, 0.75, 0.5, 0.25, 0, np.nan], atol=1e-12)
    with pytest.warns(CellwireWarning, match="may not reach the cut-off"):
        with_usable_reference(log.with_reference(2, start=1).between(0, 3600), cell)
