import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwire.runner import CellwireError
from cellwire.runner.files.yaml_file import parse_value, parse_yaml, read_yaml, write_yaml

TEXT = "title: 25 °C\nnoise: 1e-6\nlist: [1, '2', no, TRUE, 010]\n"
DATA = {"title": "25 °C", "noise": 1e-6, "list": [1, "2", "no", True, 10]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", " \t\r\n\r\n"])
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, encoding, line_end):
    (tmp_path / "a.yaml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == DATA


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}, *a{i - 1}]\n" for i in range(1, 25))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 2000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", r"f:3: 'a' appears twice \(first on line 1\)"),
        ("a:\n\tb: 1", "f:2: .*spaces, not tabs"),
        ("a: {b: 1\nc: 2\nd: 3", "f:1: .*bracket"),
        ("a: !!python/object/apply:os.getcwd []", "tags"),
        ("a: " + "[" * 5000 + "]" * 5000, "nests more than"),
        (CHAIN, "nests more than"),
        (BOMB, "counting aliases"),
        ("a: &a [*a]", "refers to nothing"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: \x01", "not a text file"),
    ],
    ids=range(10),
)
def test_bad_yaml_is_refused_with_its_cause(text, message):
    with pytest.raises(CellwireError, match=message):
        parse_yaml(text, "f")


def test_a_huge_file_is_refused(write):
    with pytest.raises(CellwireError, match="larger than"):
        read_yaml(write("big.yaml", "a: 1\n" * 300_000))


def test_a_row_of_numbers_is_a_list_except_inside_text():
    data = parse_yaml("a: [[1, 2.5, -3e-2], [4, 5, 6]]\nb: see [1, 2, 3]\nc: '[7, 8, 9]'  # [0, 0, 0]", "f")
    assert data == {"a": [[1, 2.5, -0.03], [4, 5, 6]], "b": "see [1, 2, 3]", "c": "[7, 8, 9]"}


def test_anchors_and_merges_work():
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "f")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e-6", 1e-6), ("[1, 2]", [1, 2]), ("{a: b}", {"a": "b"}), ("*/", "*/"), ("2 * $a", "2 * $a")],
)
def test_values_on_the_command_line(text, value):
    assert parse_value(text, "--set") == value


@given(st.text("ab1:-[]{},&*!|>'\"#\n \t?%", max_size=30))
def test_any_text_gives_data_or_a_clear_error(text):
    try:
        assert isinstance(parse_yaml(text, "f"), dict | list | str | int | None)
    except CellwireError as error:
        assert str(error).startswith("f")


VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | st.text("a1e.-:$ °", max_size=6)


@given(st.dictionaries(st.text("abc_", min_size=1), VALUES | st.lists(VALUES, max_size=4), min_size=1))
def test_what_is_written_reads_back(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "round_trip.yaml"
    write_yaml(path, data)
    assert read_yaml(path) == data


def test_a_windows_path_in_double_quotes_is_told_what_works():
    with pytest.raises(CellwireError, match="single quotes, or forward slashes"):
        parse_yaml(r'cell: "C:\Users\me\mine.yaml"', "d.yaml")


def test_a_text_that_was_parsed_before_has_its_own_files_name_and_shares_nothing(write, monkeypatch):
    text = "a: [1, {b: 2}]\nc: seen twice\n"
    read_yaml(write("one.yaml", text))["a"].append(3)
    with monkeypatch.context() as patch:
        patch.setattr("cellwire.runner.files.yaml_file.parse_yaml", None)
        again = read_yaml(other := write("other.yaml", text))
    assert again == {"a": [1, {"b": 2}], "c": "seen twice"} and str(again.places["c"]) == f"{other}:2"
    for _ in range(2):
        read_yaml(write("twice.yaml", "a: 1\na: 2\n"), problems := [])
        assert len(problems) == 1
