"""The files that a plan names, and the section that its alternatives come from."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from standwise.errors import Fault, FaultCollector
from standwise.fields import listed
from standwise.forest import Horizon
from standwise.inputs.growth.treatments import Growth, Treatment
from standwise.inputs.origins import Grown, Modelled, Origin, Simulated, Tabled
from standwise.inputs.patterns import matching_files
from standwise.inputs.sections import AlternativesSection, FvsSection, GrowthSection
from standwise.inputs.validation import parse
from standwise.inputs.woodstock.settings import Woodstock
from standwise.plan.plan import rule_key
from standwise.words import listing

ORIGINS = ("alternatives", "growth", "fvs", "woodstock")


def beside(plan: Path, file: str) -> Path:
    """Backslashes part folders on every system, so that a plan written on Windows travels."""
    return plan.parent / file.replace("\\", "/").replace("\0", "\\0")


def files_named(plan: Path, given: object) -> list[Path]:
    """The files that a key such as `file` stands for: a path, a pattern, or a list of them."""
    paths = [beside(plan, file) for file in listed(given) if isinstance(file, str)]
    return [file for path in paths for file in matching_files(path)]


def section_files(document: dict[str, Any], plan: Path) -> list[Path]:
    """Those of the plan's Woodstock model, if it has one."""
    if "woodstock" not in document:
        return []
    from standwise.inputs.woodstock.sections import model_files

    quiet = FaultCollector(quiet=True)
    model = parse(Woodstock, document["woodstock"], "", quiet)
    horizon = parse(Horizon, document.get("horizon", {}), "", quiet) or Horizon()
    if model is None:
        return []
    return model_files(beside(plan, str(model.file)), model, horizon.periods)


def plan_origin(document: dict[str, Any], path: Path, collector: FaultCollector) -> Origin | None:
    given = [f"[{section}]" for section in ORIGINS if section in document]
    if not given:
        remedy = (
            'Add [alternatives] with file = "...", [growth] for yield curves, [fvs] or '
            "[woodstock]. `standwise init TABLE` writes a first plan."
        )
        collector.add(Fault("the plan names no table of alternatives", remedy))
        return None
    if len(given) > 1:
        collector.add(Fault(f"the plan has {listing(given)}", "Keep one."))
        return None
    if "growth" in document:
        return _grown(document, path, collector)
    if "treatments" in document:
        remedy = f"Remove them, or use [growth] in place of {given[0]}."
        collector.add(Fault("treatments need yield curves", remedy, key="[[treatments]]"))
    if "woodstock" in document:
        model = parse(Woodstock, document["woodstock"], "[woodstock]", collector)
        if model is None:
            return None
        return Modelled(replace(model, file=beside(path, str(model.file))))
    if "fvs" in document:
        section = parse(FvsSection, document["fvs"], "[fvs]", collector)
        if section is None:
            return None
        return Simulated(section.of(beside(path, section.file)), section.means)
    layout = parse(AlternativesSection, document["alternatives"], "[alternatives]", collector)
    if layout is None:
        return None
    files = [layout.of(beside(path, file)) for file in listed(layout.file)]
    return Tabled(files[0] if isinstance(layout.file, str) else files, layout)


def _grown(document: dict[str, Any], path: Path, collector: FaultCollector) -> Grown | None:
    section = parse(GrowthSection, document["growth"], "[growth]", collector)
    entries = document.get("treatments", [])
    if not isinstance(entries, list):
        remedy = "Head each one with [[treatments]], in double brackets."
        collector.add(Fault("this should be a list of treatments", remedy, key="treatments"))
        return None
    treatments = []
    for number, entry in enumerate(entries, start=1):
        key = rule_key("treatments", number, isinstance(entry, dict) and entry.get("name"))
        if (treatment := parse(Treatment, entry, key, collector)) is not None:
            treatments.append(treatment)
    if section is None or len(treatments) < len(entries):
        return None
    keys: dict[str, Any] = {field.name: getattr(section, field.name) for field in fields(Growth)}
    keys["curves"] = section.of(beside(path, section.curves))
    return Grown(Growth(**keys), treatments)
