"""Choose the release whose diagrams are run: the newest that has every name that was asked for.

Names are those of settings and signals, those that a user's file wires or sets in a shipped diagram, and
those in stored states and weights. No value has a say, so a mistake in one never changes the estimator.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..cells import Cell, load_cell
from ..errors import CellwireError, Code, collecting_warnings, warn
from ..files.output import PathLike
from ..files.releases import EARLIER, RELEASE, is_release, oldest
from ..files.shipped import RELEASES, SUFFIXES, is_shipped
from .analysis import Analysis, Built, analyse_as_it_is, default_cell
from .assembly.context import Assembly
from .assembly.no_effect import cell_keys_named, has_effect
from .plugins import load_installed_plugins
from .resources.weights import has_own_weights
from .syntax.based_on import lineage
from .syntax.diagram import Diagram, load_diagram, read_diagram
from .syntax.released import in_release, release_of
from .wiring.sheet import has_setting

STAND_IN_CELL = "samsung-20r"
_ABOUT_NAMES = (Code.UNKNOWN_PARAMETER, Code.UNKNOWN_SIGNAL, Code.UNWIRED_INPUT)


def choose_release(
    diagram: PathLike | Diagram,
    cell: PathLike | Cell | None = None,
    settings: Mapping[str, Any] | Iterable[str] | None = None,
    signals: Iterable[str] = (),
    *,
    state: Callable[[Built], Sequence[str]] | None = None,
    untrained: bool = False,
) -> Diagram:
    """The diagram with its release settled. Building that one chooses nothing again.

    A name that no release has does not count. It is then reported in the terms of the chosen one.

    Args:
        settings: Only their names count, and which weights files they name.
        state: What a release's diagram lacks of a saved state.
        untrained: Whether stored weights have no say, as when new ones are trained.
    """
    load_installed_plugins()
    loaded = load_diagram(diagram)
    if loaded._release:
        return loaded
    given, today = None if cell is None else load_cell(cell), in_release(loaded, RELEASE)
    try:
        layers, changes = lineage(today)
        given = given or default_cell(layers) or load_cell(STAND_IN_CELL)
    except CellwireError:  # The build reports it.
        return today
    values = {key: change.raw for key, change in changes.items()}
    values |= settings if isinstance(settings, Mapping) else dict.fromkeys(settings or ())
    wanted = [name for name in signals if name not in _section(layers[-1], "outputs")]
    inner = [key for key in values if key not in _section(layers[-1], "parameters")]
    is_plain = not (inner or wanted or state or has_own_weights(loaded, given))
    if is_plain and len(layers) == 1 and loaded.path and is_shipped(loaded.path):
        return today

    def lacking(release: str) -> tuple[Analysis, list[str]]:
        survey, other_weights = _survey(in_release(loaded, release), given, values, changes)
        if survey.built is None:
            return survey, [problem.message for problem in survey.problems if problem.code in _ABOUT_NAMES]
        return survey, [
            *settings_lacking(survey.built, values, release == RELEASE),
            *(f"it has no signal '{name}'" for name in wanted if name not in survey.built.signals),
            *(f"{file} was trained in another diagram" for file in other_weights if not untrained),
            *(state(survey.built) if state else ()),
        ]

    survey, reasons = lacking(RELEASE)
    chosen, left = RELEASE, reasons
    for release in EARLIER:
        if left and (older := lacking(release))[0].built and len(older[1]) < len(left):
            chosen, (survey, left) = release, older
    if chosen != RELEASE:
        reason = next((reason for reason in reasons if reason not in left), reasons[0])
        warn(
            f"The diagram of release {chosen} is run in place of today's, which cannot do what was asked: "
            f"{reason.partition('. ')[0].rstrip('.')}. It may be less accurate. See docs/upgrading.md."
        )
    for note in _notes_on_files(survey, given):
        warn(note)
    return in_release(loaded, chosen)


def _survey(
    diagram: Diagram, cell: Cell, values: Mapping[str, Any], changes: Mapping[str, Any]
) -> tuple[Analysis, list[Path]]:
    """Analyse the diagram without settings, to learn its names. Also give weights trained on other names."""
    weights = {
        key: changes[key].folder / value if key in changes else value
        for key, value in values.items()
        if key.endswith("weights") and isinstance(value, str | Path)
    }
    assembly = Assembly(cell, True, diagram)
    with collecting_warnings():
        assembly.files += [layer.path for layer in lineage(diagram)[0][:-1] if layer.path]
        return analyse_as_it_is(lineage(diagram)[0][-1], weights, assembly), assembly.other_weights


def settings_lacking(built: Built, keys: Iterable[str], is_today: bool = True) -> Iterator[str]:
    """A reason for each setting that the diagram has no use for."""
    for key in keys:
        if built.cell and key.startswith("cell.") and "cell" not in built.sheet.nodes:
            name = key.removeprefix("cell.")
            # A value that an old diagram reached only by a fallback is no reason to run it.
            if not has_effect(name, built.sheet) or not (is_today or name in cell_keys_named(built.sheet)):
                yield f"it does not read {key}"
        elif not has_setting(built.sheet, key):
            yield f"it has no setting '{key}'"


def _notes_on_files(survey: Analysis, cell: Cell) -> Iterator[str]:
    """Say where a user's file is of another release in a way that shows."""
    own = [f for f in survey.files if f.suffix.lower() in SUFFIXES and f != cell.path and not is_shipped(f)]
    for file in own:
        diagram = read_diagram(file)
        stated, release = diagram.data.get("release"), release_of(diagram)
        if is_release(stated) and stated != oldest(stated):
            yield f"{file} is of release {stated}, and this is {RELEASE}. Its results may differ."
        frozen = [f.stem for f in survey.files if f.parent.parent == RELEASES and f.stem in str(diagram.data)]
        if release != RELEASE and frozen:
            yield (
                f"{file} is of release {release}, so its {frozen[0]} is that release's, and not today's. "
                f"For today's, write 'release: {RELEASE}' in it."
            )


def _section(diagram: Diagram, key: str) -> Mapping[str, Any]:
    return section if isinstance(section := diagram.data.get(key), Mapping) else {}
