"""The manual's commands and code run as written, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import manual
import pytest
from manual import FENCE

from cellwire.runner import load_cell

ROOT = Path(__file__).parents[1]
PAGES = [page for found in ("*.md", "docs/**/*.md", "gallery/**/*.md") for page in sorted(ROOT.glob(found))]

pytestmark = pytest.mark.filterwarnings("ignore::cellwire.runner.CellwireWarning")


@pytest.fixture
def follow(cellwire):
    """Does what a page says, and gives the output of each command."""
    return lambda page: manual.follow(FENCE.findall((ROOT / page).read_text(encoding="utf-8")), cellwire)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/diagrams.md",
        "docs/formulas.md",
        "docs/filters.md",
        "docs/packs.md",
    ],
)
def test_the_examples_run(page, follow):
    follow(page)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_tutorial_runs_and_comes_out_as_it_says(follow):
    said = follow("docs/tutorial.md")
    for start in ("run ekf", "run filter.yaml --cell mine", "run filter.yaml --cell with_gap", "run gauge"):
        [out] = [out for line, out in said.items() if line.startswith(start)]
        assert float(re.search(r"whole run +([\d.]+)", out)[1]) < 1, out
    cell = load_cell("with_gap.yaml")
    assert 0.02 < cell.values["gap"] < 0.03
    assert cell.values["fit_error.model"] < 0.005


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_firmware_example_compiles(cellwire):
    assert cellwire("export", "ekf", "--cell", "samsung-20r", "--out", "soc", "--prefix", "soc")[0] == 0
    page = (ROOT / "docs/export.md").read_text(encoding="utf-8")
    assert (
        cellwire(*shlex.split(re.search(r"^cellwire (export .*--tunable.*)", page, re.MULTILINE)[1]))[0] == 0
    )
    Path("main.c").write_text("".join(text for language, text in FENCE.findall(page) if language == "c"))
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-Isoc", "-Ibench", "-c", "main.c"], check=True
    )


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", re.sub(r"\]\(.*?\)", "", h)).lower().replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r'(?:\]\(|(?:src|href)=")([^)"\s]+)', prose(page)):
        if re.match(r"\w+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
