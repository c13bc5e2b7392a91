import itertools
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

from cellwire.runner import Diagram
from cellwire.runner.cli.main import main
from cellwire.runner.drawing import draw_diagram
from cellwire.runner.drawing.draw import page_figure
from cellwire.runner.drawing.page import arrange, view_of
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import build_with_any_cell


def words_in(svg):
    return {text.text for text in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize("name", [*listed_diagrams(), "releases/0.2.0/recommended"])
def test_no_text_overlaps_or_leaves_the_page(name):
    built = build_with_any_cell(name, untrained=True)
    figure = page_figure(arrange([view_of(built.sheet)], 1.0, built.title))
    figure.set_dpi(300)
    renderer = FigureCanvasAgg(figure).get_renderer()
    # A line's box has room above and below its letters, which the next line may share.
    extents = [(text.get_text(), text.get_window_extent(renderer)) for text in figure.axes[0].texts]
    extents = [(text, box.expanded(1.0, 0.75)) for text, box in extents]
    assert [(a[0], b[0]) for a, b in itertools.combinations(extents, 2) if a[1].overlaps(b[1])] == []
    assert Bbox.union([figure.bbox, *(box for _, box in extents)]).bounds == pytest.approx(figure.bbox.bounds)


def test_a_filters_ports_and_model_are_drawn_with_no_cell_given(tmp_path):
    assert main(["draw", "ekf", "--out", str(tmp_path / "ekf.svg")]) == 0
    assert {"ekf", "current", "voltage", "soc", "ekf.model", "rc1", "ocv"} <= words_in(tmp_path / "ekf.svg")
    assert main(["draw", "ekf", "--no-inner", "--out", str(tmp_path / "ekf.svg")]) == 0
    assert "rc1" not in words_in(tmp_path / "ekf.svg")


def test_the_default_file_is_named_after_the_diagram(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["draw", "parts/rint"]) == 0
    assert "r0" in words_in(tmp_path / "rint.svg")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_each_format_is_written_and_repeats_exactly(tmp_path, suffix, start):
    for name in "ab":
        draw_diagram("coulomb", tmp_path / f"{name}.{suffix}")
    content = (tmp_path / f"a.{suffix}").read_bytes()
    assert content.startswith(start) and content == (tmp_path / f"b.{suffix}").read_bytes()


def test_titles_and_settings_are_shown_as_written(tmp_path):
    diagram = (
        Diagram(r"$5 \and <b> $6").add("lag", "low_pass", time_constant=1).add("one", "constant", value=1)
    )
    draw_diagram(diagram.connect("one -> lag"), tmp_path / "a.svg", settings={"lag.time_constant": 25})
    assert {r"$5 \and <b> $6", "time_constant: 25"} <= words_in(tmp_path / "a.svg")


def test_mistakes_are_reported_and_nothing_is_written(tmp_path, capsys):
    (tmp_path / "bad.yaml").write_text("blocks:\n  a: {type: gian}\n")
    assert main(["draw", str(tmp_path / "bad.yaml"), "--out", str(tmp_path / "a.svg")]) != 0
    assert "bad.yaml:2" in capsys.readouterr().err
    assert main(["draw", "ekf", "--out", str(tmp_path / "a.jpg")]) != 0
    assert ".png or .svg or .pdf" in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["bad.yaml"]
