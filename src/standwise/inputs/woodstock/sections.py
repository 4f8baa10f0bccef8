"""Reads a model's sections, each after those that it refers to."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from standwise.errors import Fault, FaultCollector, InputError
from standwise.fields import MOST_PERIODS
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.files import find_sections
from standwise.inputs.woodstock.landscape import Landscape
from standwise.inputs.woodstock.lines import Line, Notes
from standwise.inputs.woodstock.optimize import Optimization
from standwise.inputs.woodstock.outputs import Outputs
from standwise.inputs.woodstock.settings import Woodstock
from standwise.inputs.woodstock.text import Text, read_text
from standwise.inputs.woodstock.yield_blocks import read_definitions
from standwise.inputs.woodstock.yields import Yields
from standwise.words import listing


@dataclass(frozen=True)
class Sections:
    """`areas` is empty if they were not asked for."""

    files: list[Path]
    length: int
    areas: list[Line]
    actions: Actions
    outputs: Outputs
    optimization: Optimization


def read_sections(
    path: Path,
    model: Woodstock,
    periods: int | None,
    collector: FaultCollector,
    step: int = 1,
    areas: bool = True,
) -> Sections:
    """`periods` replaces the model's length, and `step` is the age that land gains in a period."""
    notes = Notes(collector)
    found, text = find_sections(path, model.scenario, notes), Text(path.parent, notes)

    def lines(section: str) -> list[Line]:
        notes.raise_faults()  # those of one section would cause many in the next
        return text.section(section, found.get(section))

    text.define_constants(found.get("constants"))
    stated = _length(lines("control"), notes)
    if (length := periods or stated) is None:
        remedy = "Give --periods, or periods under [horizon], or *LENGTH in its CONTROL section."
        raise InputError(Fault("the model does not say how many periods it has", remedy, str(path)))
    text.length = length
    landscape = Landscape(lines("landscape"), notes)
    if not landscape.themes and not notes.faults:
        raise InputError(
            Fault("it has no themes", "Begin each with *THEME.", str(found["landscape"]))
        )
    text.attributes = landscape.attributes
    records = lines("areas") if areas else []
    yields = Yields(
        read_definitions(lines("yields"), landscape, step, notes), landscape, step, notes
    )
    actions = Actions(lines("actions"), yields, length)
    actions.read_lifespans(lines("lifespan"))
    actions.read_transitions(lines("transitions"))
    outputs = Outputs(lines("outputs"), actions, length)
    optimization = Optimization(lines("optimize"), outputs, model.without)
    notes.raise_faults()
    optimization.warn_of_unknown_goals()
    if notes.unused:
        collector.warn(
            f"{path}: not used, since they do not change the model: {listing(notes.unused, 20)}."
        )
    files = [*filter(None, [found.get("primary")]), *text.files]
    return Sections(list(dict.fromkeys(files)), length, records, actions, outputs, optimization)


def _length(lines: list[Line], notes: Notes) -> int | None:
    """The CONTROL section's other lines must be switches."""
    length = None
    for line in lines:
        keyword, value = line.keyword, " ".join(line.words[1:]).lower()
        if keyword == "*length":
            if length is not None:
                notes.warn(line, "*LENGTH is given again, and this one is used.")
            length = notes.whole(value, line, "the number of periods")
            if not 1 <= length <= MOST_PERIODS:
                raise line.fault(
                    "this is out of range", f"Plan 1 to {MOST_PERIODS} periods.", value
                )
        elif not keyword or value not in ("on", "off") or keyword == "*compresstime":
            raise line.unexpected(line.words[0], "Write *LENGTH and the number of periods.")
        elif (keyword, value) == ("*optimize", "off"):
            notes.warn(line, "*OPTIMIZE is off, so Woodstock would simulate. Standwise optimises.")
        else:
            notes.unused.append(keyword.upper())
    return length


def model_files(path: Path, model: Woodstock, periods: int | None) -> list[Path]:
    """The files that reading the model would read, as far as its faults allow that to be told."""
    collector, files = FaultCollector(quiet=True), []
    with suppress(InputError, RecursionError):
        files = list(find_sections(path, model.scenario, Notes(collector)).values())
        if any("*include" in read_text(file).lower() for file in files):
            files += read_sections(path, model, periods, collector).files
    return files
