import functools
import hashlib
import threading
import zipfile
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from typer.testing import CliRunner

from cellwire.runner.cli.commands.data import command
from cellwire.runner.datasets import download, find_runs
from cellwire.runner.errors import CellwireError


def data(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Stand-ins for the publisher's archives, served on loopback."""
    served, checksums = tmp_path / "served", {}
    served.mkdir()
    for degrees in (0, 25, 45):
        for test in ("DST", "FUDS", "US06", "BJDST"):
            key = f"{degrees}C_{test}".removeprefix("25C_")
            checksums[f"{key}_80SOC"] = hashlib.sha256(key.encode()).hexdigest()
            with zipfile.ZipFile(served / f"SP2_{degrees}C_{test}.zip", "w") as archive:
                archive.writestr(f"../folder/01_02_2016_SP20-2_{key}_80SOC.xls", key)
                archive.writestr(f"01_02_2016_SP20-2_{key}_50SOC.xls", "unknown")
                archive.writestr("readme.txt", "")
    monkeypatch.setattr(download, "CHECKSUMS", checksums)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield served, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_list_gives_credit_and_source():
    output = data()
    for fact in ("CALCE", "doi:10.17632/wykht8y7tg.1", "McMaster", "a123-26650"):
        assert fact in output


def test_a_folder_lists_its_runs(tmp_path):
    with pytest.raises(CellwireError, match="No such runs"):
        data("find", tmp_path)
    (tmp_path / "601_US06.csv").touch()
    assert data(tmp_path) == data("find", tmp_path) == "lg-hg2\n  test  US06 at -10 °C  601_US06.csv\n"


def test_get_checks_unpacks_and_does_not_fetch_twice(mirror, tmp_path):
    served, address = mirror
    output = data("get", tmp_path / "data", "--from", address)
    assert output.count("downloaded, SHA-256 matches") == output.count("no checksum is known") == 12
    assert len(find_runs(tmp_path / "data")) == len(list((tmp_path / "data/samsung-20r").iterdir())) == 24
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "served"]
    for archive in served.iterdir():
        archive.unlink()
    assert data("get", tmp_path / "data", "--from", address).count("already there") == 24


@pytest.mark.parametrize(
    ("fault", "message"),
    [("altered", "SHA-256 differs"), ("empty", "holds no workbook"), ("gone", "404"), ("page", "not a zip")],
)
def test_a_bad_archive_leaves_nothing(mirror, tmp_path, fault, message):
    served, address = mirror
    first = served / "SP2_0C_DST.zip"
    with zipfile.ZipFile(first, "w") as archive:
        if fault == "altered":
            archive.writestr("01_02_2016_SP20-2_0C_DST_80SOC.xls", "other")
    if fault == "gone":
        first.unlink()
    if fault == "page":
        first.write_text("<html>Moved</html>")
    with pytest.raises(CellwireError, match=message):
        data("get", tmp_path / "data", "--from", address)
    assert not list((tmp_path / "data/samsung-20r").iterdir())
