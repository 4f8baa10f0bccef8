"""A model's land on its network of states, with the outputs that it and the plan name."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, Sparse
from standwise.errors import Fault, FaultCollector, InputError
from standwise.forest import Horizon
from standwise.forest.network import Deferred, OnDemand
from standwise.inputs.networks import network_alternatives
from standwise.inputs.sections import StandColumns
from standwise.inputs.tables.alternatives import Read
from standwise.inputs.tables.cells import ANY_OUTPUT
from standwise.inputs.tables.stands import Stands
from standwise.inputs.woodstock.action_blocks import Actions
from standwise.inputs.woodstock.areas import land_of_stands, read_records, theme_columns
from standwise.inputs.woodstock.forms import Atom, Linear
from standwise.inputs.woodstock.landscape import Land
from standwise.inputs.woodstock.levels import Ends
from standwise.inputs.woodstock.model import WoodstockModel
from standwise.inputs.woodstock.sections import Sections, read_sections
from standwise.inputs.woodstock.sequence import Sequences
from standwise.inputs.woodstock.settings import Woodstock
from standwise.inputs.woodstock.states import States, build_states
from standwise.inputs.woodstock.terms import Term, TermValues
from standwise.inputs.woodstock.translation import Translation
from standwise.inputs.woodstock.yields import Yields

MOST_HELD = 50_000_000  # arcs times outputs
_MOST_UNASKED = 100  # outputs of actions and yields, where no plan says which it wants


def read_woodstock(
    settings: Woodstock,
    stands: Stands | None,
    columns: StandColumns,
    horizon: Horizon,
    wanted: Collection[str],
    collector: FaultCollector,
) -> Read | None:
    path, step = Path(settings.file), _step(settings, horizon)
    records = stands is None
    sections = read_sections(path, settings, horizon.periods, collector, step, areas=records)
    actions = sections.actions
    themes = theme_columns(actions.landscape, settings.themes)
    if stands is None:
        stands, land = read_records(sections.areas, actions.landscape, themes, str(path))
    elif (given := land_of_stands(stands, actions.landscape, themes, settings.age)) is None:
        return None
    else:
        land = given
    assert stands.area is not None
    if not (area := float(stands.area.sum())) or not np.isfinite(area):
        raise InputError(Fault("the land has no area", "Correct the areas.", stands.table.name))
    _warn_of_ages(land, stands.area, actions.yields, settings)
    states = build_states(land, actions.listed, sections.length, step)
    forms = dict(sections.outputs.each())
    formulas = {name: form for name, form in forms.items() if name not in sections.outputs.summed}
    summed = {name: sections.outputs.summed[name] for name in forms if name not in formulas}
    summed |= sections.outputs.summed
    summed |= dict(_others(sections, states, summed, formulas, wanted))
    actions.yields.warn_of_unusable()

    values = TermValues(states, actions, summed, area)
    outputs, start = OnDemand(summed, values.output), {n: values.at_start(n) for n in summed}
    began = {name: float(own @ stands.area) for name, own in start.items()}
    plan = Translation(sections.optimization, began, _Totals(outputs, area), [*summed, *formulas])
    stocks = [
        n for n, form in summed.items() if any(getattr(t, "inventory", 0) for t in form.weights)
    ]
    network = replace(states.network, outputs=_on_network(values, outputs, plan, wanted))
    found = network_alternatives(network, stands.ids, {n: start[n] for n in stocks}, collector)
    model = WoodstockModel(
        files=sections.files,
        objective=plan.objective,
        actions=_action_areas(actions, summed),
        constraints=plan.rules,
        formulas=formulas,
        levels=plan.definitions.known,
        start=began,
        sequences=Sequences.of(states, actions, records),
    )
    # A model does not say what its areas are in.
    unit = "" if records and columns.area_unit is None else columns.area_label
    return Read(
        found,
        stands,
        stands.table.name,
        replace(horizon, periods=sections.length),
        per_area=list(network.outputs),
        units={name: unit for name, form in summed.items() if _is_area(form)},
        replaceable=[name for name in summed if name not in sections.outputs.summed],
        area_unit=unit,
        model=model,
    )


def _on_network(
    values: TermValues, outputs: OnDemand, plan: Translation, wanted: Collection[str]
) -> Mapping[str, Sparse]:
    """If they would be too large, those that are only reported are left until there are paths."""
    added = {}
    for name, form in plan.added.items():
        parts = (outputs[str(used)] @ sp.diags_array(own) for used, own in form.weights.items())
        added[name] = sp.csr_array(sum(parts, values.on_arcs(Linear({}, form.constant))))
    if len(outputs) * len(values.states.period) <= MOST_HELD:
        return {**outputs, **added}
    used = {*wanted, *(name for rule in plan.rules for name in rule.outputs)}
    used |= {plan.objective.get(sense, "") for sense in ("maximize", "minimize")}
    ready = {name: outputs[name] for name in outputs if name in used} | added
    return Deferred([*outputs, *added], values.output, ready, values.along)


class _Totals(Ends):
    """The least and the most that an output's total can be in a period, on any paths."""

    def __init__(self, outputs: Mapping[str, Sparse], area: float) -> None:
        self.outputs, self.area = outputs, area

    def __missing__(self, key: tuple[str, int]) -> tuple[float, float]:
        output = self.outputs[key[0]]
        values = output.data[output.indices == key[1]] * self.area
        self[key] = float(values.min(initial=0)), float(values.max(initial=0))
        return self[key]


def _step(settings: Woodstock, horizon: Horizon) -> int:
    """The age that land gains in a period."""
    if settings.age_unit == "periods":
        return 1
    if horizon.period_length % 1 or horizon.period_length == 1:
        remedy = "Give a whole number above 1. With periods of one year, leave age_unit out."
        problem = "ages in years need the years in a period"
        raise InputError(Fault(problem, remedy, key="[horizon] period_length"))
    return int(horizon.period_length)


def _warn_of_ages(land: Land, area: Floats, yields: Yields, settings: Woodstock) -> None:
    beyond = float(area[land.age > 1.5 * yields.oldest].sum() / area.sum())
    if yields.oldest > 1 and beyond > 0.2 and settings.age_unit == "periods":
        yields.notes.collector.warn(
            f"{beyond:.0%} of the land is far older than the yields, which end at age "
            f"{yields.oldest:g}. Ages are read as periods. If they are years, write a plan with "
            'age_unit = "years" under [woodstock] and period_length under [horizon].'
        )


def _action_areas(actions: Actions, summed: dict[str, Linear]) -> list[str]:
    """For each action but death, an output that is its area, by its own name if there is one."""
    areas: dict[Atom, str] = {
        Term(False, (k,)): own.name for k, own in enumerate(actions.listed[:-1])
    }
    found: dict[Atom, str] = {}
    for name, form in summed.items():
        for term in (
            form.weights.keys() & areas if len(form.weights) == 1 and _is_area(form) else ()
        ):
            if term not in found or name == areas.get(term):
                found[term] = name
    return [found[term] for term in areas if term in found]


def _is_area(form: Linear) -> bool:
    return not form.constant.any() and all(
        isinstance(term, Term) and not (term.value or term.factors) and (weights == 1).all()
        for term, weights in form.weights.items()
    )


def _others(
    sections: Sections,
    states: States,
    summed: dict[str, Linear],
    formulas: Collection[str],
    wanted: Collection[str],
) -> Iterator[tuple[str, Linear]]:
    """The area of each action, and what the plan names in its own spelling."""
    actions, yields, length = sections.actions, sections.actions.yields, sections.length
    spelt = {name: own[0].name for name, own in yields.definitions.items()}
    terms = {name: Term(True, value=key) for key, name in spelt.items()}
    for action in [*(action.name for action in actions.listed), *actions.groups]:
        numbers = actions.numbers(action)
        if np.isin(states.offers.action, numbers).any() or action.lower() != "_death":
            terms |= {f"{action}_{name}": Term(False, numbers, key) for key, name in spelt.items()}
            terms[action] = Term(False, numbers)
    own = {name.lower(): form for name, form in summed.items()}
    taken = {name.lower() for name in [*summed, *formulas, *wanted]}
    for name, term in terms.items():
        unasked = ANY_OUTPUT in wanted and len(terms) <= _MOST_UNASKED
        if name.lower() in taken or (term.value and not yields.is_usable(term.value)):
            continue
        if unasked or (not term.value and np.isin(states.offers.action, term.actions).any()):
            yield name, Linear.of(term, length)
    terms = {name.lower(): term for name, term in terms.items()}
    for name in sorted(set(wanted) - summed.keys()):
        if (key := name.lower()) in own:
            yield name, own[key]
        elif output := sections.outputs.declared.get(key.partition("(")[0]):
            yield name, sections.outputs.for_plan(output, name)
        elif key in terms:
            if used := terms[key].value:
                yields.require(used, yields.definitions[used][0].line)
            yield name, Linear.of(terms[key], length)
