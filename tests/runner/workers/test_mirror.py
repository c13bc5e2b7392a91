"""A worker on this system, with tasks as a user on Windows sends them."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path, PureWindowsPath

import pytest

from cellwire.runner import LogFormat, LogOptions, Simulation, read_log, save_log_format
from cellwire.runner.files.shipped import DIAGRAMS
from cellwire.runner.workers import mirror

FOLDER = "C:/Users/Me/my work"
PART = b"inputs: [current]\r\nblocks: {g: {type: gain, gain: 2}}\r\nwires: [current -> g]\r\noutputs: {y: g}"
LOG = b"k,x,y\n0,1000,3.7\n1,3000,3.6\n"
FORMAT = {"columns": {"time": "k", "current": "x", "voltage": "y"}, "units": {"current": "mA"}}


@dataclass
class Task:
    diagram: Path
    log: Path
    options: LogOptions

    def run(self, site):
        with site.log_file(self.log) as copy:
            return Simulation(site.adopt(self.diagram)).run(read_log(copy, self.options))["y"].tolist()


@pytest.mark.parametrize(
    ("written", "is_named"),
    [
        (r"parts\part.yaml", True),
        (r"'C:\Users\Me\my work\parts\part.yaml'", False),
        (r'"c:\\users\\me\\my work\\parts\\part.yaml"', False),
        ("C:/Users/Me/my work/parts/part.yaml", False),
        (r"\\server\share\part.yaml", False),
        (r"~\my work\parts\part.yaml", False),
    ],
)
def test_paths_line_ends_and_log_formats_from_windows(tmp_path, written, is_named):
    format = LogFormat(recognise=[{"headers": ["k"]}], sign="discharge-positive", **FORMAT)
    file = save_log_format(format, tmp_path / "mine.yaml")
    formats = {} if is_named else {"mine.yaml": file.read_bytes()}
    job = mirror.Job(tmp_path.name, version("cellwire"), FOLDER, "C:/Users/Me", "C:/site", {}, formats, True)
    top = f"inputs: [current]\nwires: [current -> g]\noutputs: {{y: g.y}}\nblocks:\n g:\n  diagram: {written}"
    files = {"top.yaml": top.encode(), f"{FOLDER}/parts/part.yaml": PART, "//server/share/part.yaml": PART}
    task = Task(
        PureWindowsPath("top.yaml"),
        PureWindowsPath(r"D:\logs\a.csv"),
        LogOptions(format=file if is_named else None),
    )
    shipped = {"ekf.yaml": mirror.digest((DIAGRAMS / "ekf.yaml").read_bytes().replace(b"\n", b"\r\n"))}
    sealed = mirror.seal(job, task, shipped)
    file.unlink()
    try:
        assert mirror.execute(sealed, files, {"D:/logs/a.csv": LOG}) == [2, 6]
    finally:
        mirror.forget(job.name)
