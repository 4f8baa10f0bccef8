"""The plan file."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from standwise.errors import Fault, FaultCollector, InputError
from standwise.forest import AreaWhere, CountWhere, Forest, Horizon, Sum
from standwise.forest.outputs import Recipe
from standwise.inputs.differs import DiffersFrom
from standwise.inputs.forest import Derived, Wanted, build_forest, read_units, with_neighbours
from standwise.inputs.lock_file import Lock
from standwise.inputs.overrides import FILE_KEYS, file_keys
from standwise.inputs.plan_sources import ORIGINS, beside, files_named, plan_origin, section_files
from standwise.inputs.plan_text import read_document
from standwise.inputs.sections import (
    NeighboursSection,
    StandColumns,
    StandsSection,
)
from standwise.inputs.sources import with_side_files
from standwise.inputs.validation import parse, shown, unknown_keys
from standwise.plan import Plan, Settings
from standwise.plan.objective import Objective
from standwise.plan.plan import collect_rule_faults, rule_key
from standwise.rules.adjacency import Adjacency
from standwise.rules.rule import Rule, rule_kinds
from standwise.rules.together import refuse_broken_groups
from standwise.words import listing

FORMAT = 1

_DATA = ["horizon", "stands", *ORIGINS, "treatments", "outputs", "units"]
_RECIPES: dict[str, type[Recipe]] = {
    "sum": Sum,
    "area_where": AreaWhere,
    "count_where": CountWhere,
    "differs_from": DiffersFrom,
}
_OF_RECORDS = {"divisible", "area_unit"}  # the keys of [stands] for a model's own areas
NEIGHBOUR_KEYS = [field.name for field in fields(NeighboursSection)]


def sections() -> list[str]:
    """The keys and sections that a plan file may have."""
    return [
        "format",
        "name",
        *_DATA,
        "neighbours",
        "scenarios",
        "objective",
        "solve",
        *rule_kinds(),
    ]


def read_plan(
    path: str | PathLike[str], *, scenario: str | None = None, periods: int | None = None
) -> Plan:
    """Reads a plan file, and the tables and maps that it names.

    Args:
        path: The TOML file. Paths inside it are relative to its folder. A Woodstock model's `.pri`
            file, or any of its section files, is a plan too.
        scenario: The Woodstock model's scenario, in place of any that the plan names.
        periods: The number of periods, in place of the plan's or the model's.

    Returns:
        The plan. Anything doubtful in its data or rules is logged, and kept in its `warnings`.

    Raises:
        InputError: With every fault that is found in the plan and its files.

    Example:
        >>> from pathlib import Path
        >>> import standwise as sw
        >>> _ = Path("cuts.csv").write_text("stand,period,volume\\nA,1,100\\nA,2,130\\n", "utf-8")
        >>> text = '''
        ... alternatives = { file = "cuts.csv", cut = "once" }
        ... objective = { maximize = "volume" }
        ... '''
        >>> _ = Path("plan.toml").write_text(text, "utf-8")
        >>> sw.solve(sw.read_plan("plan.toml")).objective
        130.0
    """
    path, collector = Path(path), FaultCollector()
    document = read_document(path, collector)
    if scenario is not None and "woodstock" not in document:
        remedy = "Leave it out. To solve a plan's [scenarios], use standwise scenarios."
        raise InputError(Fault("it is for Woodstock models", remedy, str(path), key="scenario"))
    for section, key, value in ("woodstock", "scenario", scenario), ("horizon", "periods", periods):
        if value is not None and isinstance(document.setdefault(section, {}), dict):
            document[section][key] = value
    return build_plan(document, path, collector)


def build_plan(
    document: dict[str, Any],
    path: Path,
    collector: FaultCollector | None = None,
    forests: dict[str, Forest] | None = None,
    later: Wanted | None = None,
) -> Plan:
    """`forests` keeps the last forest, for a next plan that differs in its rules alone.

    `later` is what the next plans may name, so that they need no new reading either.
    """
    collector, forests = collector or FaultCollector(), {} if forests is None else forests
    _collect_heading_faults(document, path, collector)
    settings = parse(Settings, document.get("solve", {}), "[solve]", collector)
    aim = parse(Objective, document.get("objective", {}), "[objective]", collector)
    if document.get("objective") == {}:
        remedy = 'Add maximize = "<output>" or minimize, or remove the section.'
        collector.add(Fault("it names no output", remedy, key="[objective]"))
    aim = aim or Objective()
    rules = dict(_rules(document, path, collector))
    neighbours = _neighbours(document, collector)
    wanted = wanted_by(aim, list(rules.values()), later or Wanted([]))
    data = {name: section for name, section in document.items() if name in _DATA}
    source = repr((data, wanted, neighbours))
    forest = forests.get(source) or _forest(document, path, wanted, neighbours, collector)
    if forest is not None and settings is not None and not collector.faults:
        if source not in forests:
            forests.clear()
            forests[source] = forest
            if later is not None:
                forests[repr((data, wanted, None))] = forest
        try:
            plan = Plan(
                forest,
                maximize=aim.maximize,
                minimize=aim.minimize,
                measure=aim.measure,
                periods=aim.periods,
                rules=list(rules.values()),
                name=document.get("name"),
                settings=settings,
                files=tuple(named_files(document, path)),
            )
            refuse_broken_groups(forest, plan.named_rules)
            return plan
        except InputError as error:
            collector.extend(error.faults)
    else:
        collector.extend(aim.faults(forest, collector))
        collect_rule_faults(forest, list(rules.values()), collector, list(rules))
    raise InputError(*(replace(fault, file=fault.file or str(path)) for fault in collector.faults))


def plan_inputs(path: Path) -> list[Path] | None:
    """The plan file and the files that it names, or None if it is too broken to tell."""
    try:
        document = read_document(path, FaultCollector(quiet=True))
    except InputError:
        return None
    others = files_named(path, list(file_keys(document.get("scenarios"))))
    return [*named_files(document, path), *chain.from_iterable(map(with_side_files, others))]


def wanted_by(aim: Objective, rules: Sequence[Rule], also: Wanted) -> Wanted:
    outputs = [aim.maximize, aim.minimize, *(name for rule in rules for name in rule.outputs)]
    columns = [name for rule in rules for name in rule.columns]
    return Wanted(
        sorted({*filter(None, outputs), *also.outputs}), sorted({*columns, *also.columns})
    )


def _collect_heading_faults(
    document: dict[str, Any], path: Path, collector: FaultCollector
) -> None:
    version = document.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        problem = f"this Standwise reads plans of format {FORMAT}"
        remedy = f"Upgrade Standwise, or write format = {FORMAT}."
        raise InputError(Fault(problem, remedy, str(path), key="format", value=shown(version)))
    collector.extend(unknown_keys(document, sections(), None))
    if not isinstance(name := document.get("name", ""), str):
        collector.add(Fault("this is not text", "Put it in quotes.", key="name", value=shown(name)))


def readable_rules() -> dict[str, type[Rule]]:
    """The class that each section of rules is read into."""
    return rule_kinds() | {Lock.section: Lock}


def named_files(document: dict[str, Any], path: Path) -> list[Path]:
    own = {name: section for name, section in document.items() if name != "scenarios"}
    files = files_named(path, list(dict.fromkeys(file_keys(own))))
    parts = [part for file in files for part in with_side_files(file)]
    return [path, *dict.fromkeys([*parts, *section_files(document, path)])]


def _rules(
    document: dict[str, Any], path: Path, collector: FaultCollector
) -> Iterator[tuple[str, Rule]]:
    """Each rule that can be read, with its place in the file."""
    keys: set[str] = set()
    for kind in readable_rules().values():
        entries = document.get(kind.section, [])
        if kind is Adjacency and isinstance(entries, dict):
            # A single section may also say where the neighbours come from.
            own = [field.name for field in fields(Adjacency)]
            collector.extend(unknown_keys(entries, [*own, *NEIGHBOUR_KEYS], "[adjacency]"))
            entries = [{name: value for name, value in entries.items() if name in own}]
        if not isinstance(entries, list):
            remedy = f"Head each rule with [[{kind.section}]], in double brackets."
            collector.add(Fault("this should be a list of rules", remedy, key=kind.section))
            continue
        for number, entry in enumerate(entries, start=1):
            name = isinstance(entry, dict) and entry.get("name")
            key = rule_key(kind.section, number, name, len(entries))
            key = rule_key(kind.section, number, None, len(entries)) if key in keys else key
            keys.add(key)
            if kind is Adjacency and isinstance(entry, dict):
                entry = _without_neighbour_keys(entry, key, collector)
            if (rule := parse(kind, _placed(entry, path), key, collector)) is not None:
                yield key, rule


def _placed(entry: Any, path: Path) -> Any:
    """A rule or an output, with the file that it names found from the plan's folder."""
    if not isinstance(entry, dict):
        return entry
    files = {key: entry[key] for key in FILE_KEYS if isinstance(entry.get(key), str) and entry[key]}
    return entry | {key: beside(path, file) for key, file in files.items()}


def _without_neighbour_keys(
    entry: dict[str, Any], key: str, collector: FaultCollector
) -> dict[str, Any]:
    for name in (name for name in entry if name in NEIGHBOUR_KEYS):
        remedy = "Move it to a section [neighbours], which serves every rule."
        collector.add(Fault("this key is not the rule's own", remedy, key=f"{key}, {name}"))
    return {name: value for name, value in entry.items() if name not in NEIGHBOUR_KEYS}


def _neighbours(document: dict[str, Any], collector: FaultCollector) -> NeighboursSection | None:
    """Where the neighbours come from, if the plan needs them."""
    key, given, rule = "[neighbours]", document.get("neighbours"), document.get("adjacency")
    inside = {k: rule[k] for k in NEIGHBOUR_KEYS if k in rule} if isinstance(rule, dict) else {}
    if given is not None and inside:
        problem = "both this section and [neighbours] say where the neighbours come from"
        collector.add(Fault(problem, "Keep those keys under [neighbours].", key="[adjacency]"))
    if given is None:
        key, given = "[adjacency]", inside if rule else None
    if given is None or (source := parse(NeighboursSection, given, key, collector)) is None:
        return None
    for name in ("corners", "tolerance"):
        if "file" in given and name in given:
            collector.warn(f"{key}: {name} is not used, because the neighbours come from a file.")
    return source


def _outputs(given: Any, path: Path, collector: FaultCollector) -> dict[str, Recipe | None]:
    if not isinstance(given, dict):
        collector.add(Fault("this should be a section", "Head it with [outputs].", key="outputs"))
        return {}
    derived: dict[str, Recipe | None] = {}
    for name, entry in given.items():
        key = f"[outputs] {name}"
        kinds = [
            kind for word, kind in _RECIPES.items() if isinstance(entry, dict) and word in entry
        ]
        derived[name] = (
            parse(kinds[0], _placed(entry, path), key, collector) if len(kinds) == 1 else None
        )
        if len(kinds) != 1:
            problem = f"it needs one of {listing(list(_RECIPES))}"
            remedy = 'Write { sum = { income = 1, cost = -1 } } or { area_where = "volume" }.'
            collector.add(Fault(problem, remedy, key=key, value=shown(entry)))
    return derived


def _forest(
    document: dict[str, Any],
    path: Path,
    wanted: Wanted,
    neighbours: NeighboursSection | None,
    collector: FaultCollector,
) -> Forest | None:
    horizon = parse(Horizon, document.get("horizon", {}), "[horizon]", collector)
    outputs = _outputs(document.get("outputs", {}), path, collector)
    derived = Derived(outputs, read_units(document.get("units", {}), collector))
    given = document.get("stands", {})
    # Stands may be divisible though they have no file of their own.
    bare = "stands" not in document or (isinstance(given, dict) and list(given) == ["divisible"])
    if "woodstock" in document and isinstance(given, dict) and set(given) <= _OF_RECORDS:
        given, bare = {"divisible": True} | given, True
    stands = parse(StandColumns if bare else StandsSection, given, "[stands]", collector)
    origin = plan_origin(document, path, collector)
    if origin is None or horizon is None or stands is None:
        return None
    forest = build_forest(
        origin,
        stands.of(beside(path, stands.file)) if isinstance(stands, StandsSection) else None,
        stands,
        horizon,
        derived,
        wanted,
        collector,
    )
    if forest is None or neighbours is None:
        return forest
    pairs = None if neighbours.file is None else neighbours.of(beside(path, neighbours.file))
    return with_neighbours(forest, pairs, neighbours, stands, collector)
