"""Against a real scheduler and two worker processes on loopback, each in a folder of its own."""

import contextlib
import json
import pickle
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

from cellwire.runner import CellwireError, CellwireWarning, LogOptions, load_plugin, read_log
from cellwire.runner.comparison import compare
from cellwire.runner.graph import plugins
from cellwire.runner.sweep import run_sweep
from cellwire.runner.train import train_networks
from cellwire.runner.workers import cluster, mirror

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.usefixtures("project"), pytest.mark.xdist_group("cluster")]

PLUGIN = """
    from cellwire.blocks import Block, Input, Output, Parameter

    class Scaled(Block):
        factor = Parameter("1", 1.0)
        input = Input("A")
        output = Output("A")

        def step(self, state, dt, inputs):
            return state, {"output": self.factor * inputs["input"]}
"""
TOP = """
    parameters: {soc0: 0.9}
    inputs: [current]
    blocks:
      meter: {type: sensor, noise: 0.1}
      scaled: scaled
      inner: {diagram: "INNER"}
    wires: [current -> meter -> scaled -> inner.current]
    outputs: {soc: inner.soc}
"""
NETWORK = """
    inputs: [current, voltage]
    blocks:
      net: {type: feed_forward, inputs: [current, voltage], hidden: [2], target: reference}
    wires: [current -> net.current, voltage -> net.voltage]
    outputs: {soc: net.output}
"""
KNOWN_START = LogOptions(start_soc=0.8)


@contextlib.contextmanager
def started(tmp_path_factory, workers):
    """The scheduler's address, and the processes, of which the scheduler's is the first."""
    processes = []

    def start(role, *arguments):
        folder = tmp_path_factory.mktemp(role)
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (folder / "output.txt").open("w") as output:
            command = [sys.executable, "-m", "dask", role, *arguments, *quiet]
            processes.append(subprocess.Popen(command, cwd=folder, stdout=output, stderr=output))
        return folder

    try:
        card = start("scheduler", "--port", "0", "--scheduler-file", "card.json") / "card.json"
        deadline = time.monotonic() + 120
        while not (card.exists() and card.read_text().strip().endswith("}")):
            assert time.monotonic() < deadline, (card.parent / "output.txt").read_text()
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, and the workers' processes."""
    with started(tmp_path_factory, 2) as (address, processes):
        yield address, processes[1:]


@pytest.fixture
def own_files(write, monkeypatch):
    """A diagram with a plugin's block and a sub-diagram in another folder."""
    monkeypatch.setattr(plugins, "loaded_files", [])
    load_plugin(write("scaled.py", PLUGIN))
    write("parts/inner.yaml", "based_on: coulomb\nset: {counter.soc0: 0.9}\n")
    write("methods/top.yaml", TOP.replace("INNER", "../parts/inner.yaml"))
    return "methods/top.yaml", "cell.yaml"


def test_a_fleet_on_the_cluster_equals_the_local_one(dask, own_files, write, cellwire):
    write("logs/broken.csv", "no,log\n")
    write("big.yaml", Path("cell.yaml").read_text().replace("capacity: 2", "capacity: 4"))
    write("bad.yaml", "capacity: [\n")
    write("fleet.csv", "log,cell\ncell1,big.yaml\ncell2,bad.yaml\nlost.csv,\n")
    sweep = [
        "sweep",
        own_files[0],
        "--cell",
        "cell.yaml",
        "--log",
        "logs",
        "--fleet",
        "fleet.csv",
        "--draws",
        2,
    ]
    assert cellwire(*sweep, "--out", "local.csv")[0] == 0
    local = pl.read_csv("local.csv")
    assert local["error"].count() == 6
    for flags in ([], ["--shared-logs"]):
        assert cellwire(*sweep, "--out", "there.csv", "--scheduler", dask[0], *flags)[0] == 0
        assert pl.read_csv("there.csv").to_dicts() == local.to_dicts()


def test_a_comparison_with_own_weights_equals_the_local_one(dask, own_files, write):
    logs = [read_log(f"logs/cell{n}.csv", KNOWN_START, capacity=2) for n in (1, 2, 3)]
    train_networks(write("net.yaml", NETWORK), "cell.yaml", logs[:2], epochs=1).save("net.cell.npz")

    def scores(**where):
        with pytest.warns(CellwireWarning, match="^cell2.csv was used to train net"):
            return compare([own_files[0], "net.yaml"], "cell.yaml", logs[1:], **where).cases.drop("step_us")

    local = scores()
    assert local["rmse"].count() == 24
    assert scores(scheduler=dask[0]).to_dicts() == local.to_dicts()


def test_the_table_is_the_same_when_a_worker_is_killed(dask, own_files, write):
    address, workers = dask
    rows = "".join(f"{t},0.1,{4 - t / 72000:.9f}\n" for t in range(8000))
    log = write("long.csv", f"time,current,voltage\n{rows}")
    options = {"random": {"scaled.factor": "normal(1, 0.1)"}, "draws": 300}
    killed_at = []

    def kill(done, total):
        if done > 30 and not killed_at:
            workers[0].kill()
            killed_at.append(done)

    there = run_sweep(*own_files, log, **options, scheduler=address, progress=kill)
    assert killed_at[0] < 200
    assert there["soc_final"].n_unique() == 300
    assert there.equals(run_sweep(*own_files, log, **options))


class Postponing:
    """Stands in for a client, and keeps what it is sent."""

    def submit(self, function, *arguments, key):
        return function, arguments


@pytest.fixture
def sent(monkeypatch):
    """Gives the call that a worker would make for the first batch of a sweep."""

    def send(*arguments, **options):
        calls = []

        def keep(tasks, _):
            calls.append(cluster._Sender(Postponing()).submit(next(iter(tasks))))
            raise KeyboardInterrupt

        monkeypatch.setattr("cellwire.runner.workers.dispatch.on_cluster", keep)
        with pytest.raises(KeyboardInterrupt):
            run_sweep(*arguments, **options, scheduler="postponed")
        return calls[0]

    return send


def test_absolute_paths_lead_to_copies_once_the_originals_are_gone(
    own_files, write, project, sent, monkeypatch
):
    top = write("methods/top.yaml", TOP.replace("INNER", (project / "parts/inner.yaml").as_posix()))
    arguments = top, project / "cell.yaml", project / "logs/cell1.csv"
    expected = run_sweep(*arguments)["soc_final"].item()
    function, parcel = sent(*arguments)
    monkeypatch.chdir(project.parent)
    shutil.rmtree(project)
    assert function(*parcel).rows[0]["soc_final"] == expected
    job = pickle.loads(parcel[0])[0]
    copies = mirror._mirrors[job.name].root
    assert copies.exists()
    mirror.forget(job.name)
    assert not copies.exists()


def test_a_worker_with_other_shipped_files_refuses(sent):
    function, (sealed, *files) = sent("coulomb", "cell.yaml", "logs")
    job, task, shipped = pickle.loads(sealed)
    with pytest.raises(CellwireError, match=r"coulomb\.yaml differs"):
        function(pickle.dumps((job, task, dict.fromkeys(shipped, "other"))), *files)
    mirror.forget(job.name)


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(CellwireError, match="Cannot reach a Dask scheduler"):
            run_sweep("coulomb", "cell.yaml", "logs", scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


LOSES_ITS_SCHEDULER = """
import os, signal, sys
from cellwire.runner import CellwireError
from cellwire.runner.sweep import run_sweep

def kill(done, total):
    if done:
        os.kill(int(sys.argv[2]), signal.SIGKILL)

try:
    run_sweep("demo", draws=20_000, scheduler=sys.argv[1], progress=kill)
except CellwireError as error:
    print(error)
"""


def test_a_lost_scheduler_is_one_sentence_and_no_traceback(tmp_path_factory):
    with started(tmp_path_factory, 1) as (address, processes):
        command = [sys.executable, "-c", LOSES_ITS_SCHEDULER, address, str(processes[0].pid)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert "scheduler was lost" in done.stdout and "Traceback" not in done.stderr
