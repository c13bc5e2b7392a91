"""The geometry that a reader relies on, in every shipped diagram and in random ones."""

import itertools
import random

import networkx as nx
import pytest

from cellwire.runner import Diagram
from cellwire.runner.drawing.layout.channels import route_channel
from cellwire.runner.drawing.layout.columns import Slot, Stub
from cellwire.runner.drawing.layout.pinned import lay_out_at, snapped
from cellwire.runner.drawing.layout.placement import lay_out
from cellwire.runner.drawing.layout.search import arrange_sketch
from cellwire.runner.drawing.page import View, arrange, views_of
from cellwire.runner.drawing.sketch import sketch_of
from cellwire.runner.files.shipped import listed_diagrams
from cellwire.runner.graph.build import build, build_with_any_cell, empty_sheet


def bounds(segment):
    (x0, y0), (x1, y1) = segment
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def shared_extent(a, b):
    return min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])


def touch(a, b):
    return min(shared_extent(bounds(a), bounds(b))) >= -1e-6


def check_geometry(layout):
    inner = [(b.x + 0.01, b.y + 0.01, b.x + b.width - 0.01, b.y + b.height - 0.01) for b in layout.boxes]
    assert not any(min(shared_extent(a, b)) > 0 for a, b in itertools.combinations(inner, 2)), "boxes overlap"
    for wire in layout.nets:
        assert all(a[0] == b[0] or a[1] == b[1] for a, b in wire.segments), "a wire slants"
        assert not any(min(shared_extent(bounds(s), box)) >= 0 for s in wire.segments for box in inner)
        pins = [(layout.boxes[pin.box].pins[pin],) * 2 for pin in (wire.net.source, *wire.net.targets)]
        graph = nx.Graph(pair for pair in itertools.combinations([*pins, *wire.segments], 2) if touch(*pair))
        assert set(pins) <= set(graph) and nx.is_connected(graph), "a wire does not reach its ports"
    for one, other in itertools.combinations(layout.nets, 2):
        for a, b in itertools.product(one.segments, other.segments):
            ends_on_other = any(touch((p, p), b) for p in a) or any(touch((p, p), a) for p in b)
            assert not ends_on_other, "two signals look joined"


def top_layout(diagram):
    return lay_out(sketch_of(build_with_any_cell(diagram, untrained=True).sheet))


def random_diagram(seed):
    chance, diagram, signals = random.Random(seed), Diagram(inputs=["x", "y"]), ["x", "y"]
    delays = [f"delay{i}" for i in range(chance.randint(1, 3))]
    for i in range(chance.randint(2, 7)):
        count = chance.randint(1, 3)
        diagram.add(f"b{i}", chance.choice(["sum", "product"]))
        kind = diagram.data["blocks"][f"b{i}"]
        kind |= {"signs": "+" * count} if kind["type"] == "sum" else {"operations": "*" * count}
        diagram.connect(*(f"{chance.choice(signals + delays)} -> b{i}.{port}" for port in "abc"[:count]))
        signals.append(f"b{i}")
    for name in delays:
        diagram.add(name, "delay").connect(f"{chance.choice(signals[2:] + delays)} -> {name}")
    return diagram.output(out=f"{signals[-1]}.output", x="x", late=f"{delays[0]}.output" if seed % 3 else "y")


@pytest.mark.parametrize("name", [*listed_diagrams(), "releases/0.2.0/recommended"])
def test_shipped_diagrams_are_drawn_soundly(name):
    check_geometry(top_layout(name))


@pytest.mark.parametrize("seed", range(12))
def test_random_diagrams_with_feedback_are_drawn_soundly(seed):
    check_geometry(top_layout(random_diagram(seed)))


@pytest.mark.parametrize("name", ["demo", "parts/two_rc", *range(4)])
def test_wires_go_round_boxes_that_were_given_places(name):
    diagram = name if isinstance(name, str) else random_diagram(name)
    sketch = sketch_of(build_with_any_cell(diagram).sheet, open_ports=True)
    check_geometry(automatic := lay_out(sketch))
    places = {placed.box.key: snapped((placed.x, placed.y)) for placed in automatic.boxes}
    check_geometry(lay_out_at(sketch, places))
    spots = random.Random(0).sample([(240 * x, 200 * y) for x in range(6) for y in range(6)], len(places))
    scattered = lay_out_at(sketch, dict(zip(list(places)[:-2], spots, strict=False)))
    check_geometry(scattered)
    assert [(box.x, box.y) for box in scattered.boxes[:-2]] == spots[:-2]


def test_a_drawing_honours_the_layout_which_changes_no_result():
    diagram = Diagram(inputs=["x"]).add("a", "gain", gain=2).connect("x -> a").output(x="a")
    plain = build(diagram)
    diagram.data["layout"] = {"x": [200, 0], "a": [0, 80], "output-x": [-40, -40], "gone": [0, 0]}
    (view,) = views_of((placed := build(diagram)).sheet)
    assert [(box.x, box.y) for box in view.layout.boxes] == [(200, 0), (0, 80), (-40, -40)]
    assert placed.system.plan == plain.system.plan


def test_signals_flow_to_the_right_and_a_delay_lies_on_the_way_back():
    diagram = Diagram(inputs=["x"]).add("total", "sum").add("half", "gain", gain=0.5).add("last", "delay")
    layout = top_layout(diagram.connect("x -> total.a", "total -> half -> last -> total.b").output(y="half"))
    box = {placed.box.name: placed for placed in layout.boxes}
    assert box["x"].x < box["total"].x < box["half"].x < box["y"].x
    pins = {pin.port: x for pin, (x, _) in box["last"].pins.items()}
    assert pins["output"] < pins["input"]


def test_a_chain_is_one_straight_line():
    diagram = Diagram(inputs=["x"]).add("a", "gain", gain=2).add("b", "limit", low=0, high=1)
    layout = top_layout(diagram.connect("x -> a -> b").output(y="b"))
    assert len({y for wire in layout.nets for segment in wire.segments for _, y in segment}) == 1


def test_wires_that_trade_heights_do_not_run_over_each_other():
    def stub(y):
        return [Stub(Slot(None, y=y), 0)]

    uprights, crossings = route_channel({0: (stub(0), stub(16)), 1: (stub(16), stub(0))})
    assert crossings and len(uprights) == 3
    for a, b in itertools.permutations(uprights, 2):
        assert a.net == b.net or set(a.left).isdisjoint(b.right) or a.track < b.track


def test_the_layout_is_the_same_every_time():
    first = top_layout(random_diagram(1))
    arrange_sketch.cache_clear()
    assert top_layout(random_diagram(1)) == first


def test_a_model_that_two_filters_share_is_drawn_once():
    diagram = Diagram(inputs=["current", "voltage", "temperature"])
    for name in ("ekf", "ukf"):
        diagram.add(name, name, model="parts/two_rc")
        diagram.connect(*(f"{port} -> {name}.{port}" for port in diagram.data["inputs"]))
    built = build(diagram, "samsung-20r")
    views = views_of(built.sheet)
    assert [view.caption and view.caption[0] for view in views] == [None, "ekf.model, ukf.model"]


@pytest.mark.parametrize("aspect", [0.3, 1, 5])
def test_views_on_a_page_do_not_overlap(aspect):
    views = [View(empty_sheet(), top_layout(random_diagram(seed)), ("path", "title")) for seed in range(4)]
    page = arrange(views, aspect, "A title")
    frames = [(view.x, view.y, view.x + view.width, view.y + view.height) for view in page.views]
    assert all(min(shared_extent(a, b)) < 0 for a, b in itertools.combinations(frames, 2))
    assert all(
        x > 0 and y > 0 and right < page.width and bottom < page.height for x, y, right, bottom in frames
    )
