"""A plan's true model, unscaled and with names, for other solvers."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Bools, Floats, Sparse
from standwise.errors import Fault, InputError
from standwise.forest.network_forest import in_full
from standwise.plan import Plan
from standwise.plan.plan import rule_key
from standwise.program import Program
from standwise.program.lazy import with_lazy_as_rows
from standwise.rules.builder import Builder
from standwise.rules.compiled import Compiled, RowKey

OBJECTIVE = "objective"

_LONGEST_PART = 60  # letters; solvers take names of up to 255


@dataclass(frozen=True, eq=False)
class Listing:
    """A variable for each alternative, each level of an auxiliary block, and each goal's miss.

    The first `bounded` variables lie between 0 and 1. `notes` give the stand and alternative of
    each variable whose name could not keep theirs.
    """

    name: str
    maximize: bool
    objective: Floats
    variables: list[str]
    whole: Bools
    bounded: int
    rows: list[str]
    matrix: Sparse
    senses: list[str]  # "<=", ">=" or "="
    sides: Floats
    notes: list[str]


def list_plan(plan: Plan) -> Listing:
    """Alternatives that are locked out have no variable. Raises `InputError` if not linear."""
    plan = plan._on(in_full(plan.forest, "exporting a plan"))
    compiled, forest = _stand_by_stand(plan), plan.forest
    program = _linear(plan, compiled)
    labels = [(_row_name(key), 1 if key.side == "max" else -1) for key in compiled.rows]
    labels += [(f"adjacency_{k + 1}", 1) for k in range(len(program.limit) - len(labels))]
    turn, goals = np.array([sign for _, sign in labels], float), np.flatnonzero(~program.hard)
    columns, misses = len(program.value), len(goals)
    relief = sp.csr_array((-np.ones(misses), (goals, np.arange(misses))), (len(turn), misses))
    linking = sp.diags_array(turn) @ sp.hstack([program.matrix.T, relief], format="csr")
    picks = np.ones(columns), np.arange(columns), program.first
    matrix = sp.vstack([sp.csr_array(picks, (program.blocks, columns + misses)), linking], "csr")
    matrix.sort_indices()

    ids, names = forest.ids.to_list(), forest.names.to_list()
    pairs = [(ids[forest.owner[a]], names[a]) for a in compiled.alternatives.tolist()]
    plain = {text: _plain(text) for text in {*ids, *names}}
    decisions = ["_".join(_plain(part) for part in key if part) for key in compiled.auxiliary]
    blocks = [f"one_{name}" for name in (*(plain[stand] for stand in ids), *decisions)]
    rows = _distinct([*blocks, *(name for name, _ in labels)])
    wanted = [f"x_{plain[stand]}_{plain[name]}" for stand, name in pairs]
    for decision, levels in zip(decisions, compiled.levels, strict=True):
        wanted += [f"y_{decision}_{_plain(f'{level:g}'.replace('-', 'minus'))}" for level in levels]
    variables = _distinct([*wanted, *(f"miss_{rows[program.blocks + goal]}" for goal in goals)])
    return Listing(
        name=_plain(plan.name or "plan"),
        maximize=plan.sign > 0,
        objective=plan.sign * np.append(program.value, -program.penalty[goals]) + 0.0,
        variables=variables,
        whole=np.append(~program.divisible[program.block], np.zeros(misses, bool)),
        bounded=columns,
        rows=rows,
        matrix=matrix,
        senses=["="] * program.blocks + ["<=" if sign > 0 else ">=" for sign in turn],
        sides=np.append(np.ones(program.blocks), turn * program.limit) + 0.0,
        notes=[
            f"{variable} is alternative {name!a} of stand {stand!a}"
            for variable, (stand, name) in zip(variables, pairs, strict=False)
            if variable != f"x_{stand}_{name}"
        ],
    )


def _stand_by_stand(plan: Plan) -> Compiled:
    """Stands that are treated together keep their own variables, and are tied by rows."""
    builder = Builder(plan.forest)
    plan.aim.add_to(builder)
    for name, rule in plan.named_rules.items():
        builder.begin(name)
        rule.add_to(builder)
    return builder.build(merge=False)


def _linear(plan: Plan, compiled: Compiled) -> Program:
    program, rules = compiled.program, plan.named_rules
    squared = dict.fromkeys(compiled.rows[row].rule for row in np.flatnonzero(program.squared))
    problem, remedy = "a squared goal cannot be exported", 'Write penalty_shape = "linear".'
    faults = [Fault(problem, remedy, key=rule_key(rules[n].section, 0, n)) for n in squared]
    for name in compiled.lazy_rules:
        problem, remedy = "its rows are too many to write out", "Export the plan without it."
        faults.append(Fault(problem, remedy, key=rule_key(rules[name].section, 0, name)))
    linear = with_lazy_as_rows(replace(program, lazy=()))
    if linear is None:
        problem = "the oversized openings are too many to write out as rows"
        faults.append(Fault(problem, "Merge slivers, or lower max_opening.", key="[adjacency]"))
    if faults or linear is None:
        raise InputError(*faults)
    return linear


def _row_name(key: RowKey) -> str:
    when = "total" if key.period is None else f"p{key.period}"
    parts = key.rule or OBJECTIVE, *(value for _, value in key.group), when
    return "_".join(_plain(part) for part in (*parts, key.side) if part)


def _plain(text: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    )
    return re.sub(r"[^A-Za-z0-9_.]+", "_", letters)[:_LONGEST_PART]


def _distinct(names: Iterable[str]) -> list[str]:
    """Names that every solver reads as names and not as numbers, each of them once."""
    found: list[str] = []
    times = {OBJECTIVE: 1}
    for name in names:
        name = stem = f"r_{name}" if re.match(r"(?i)[0-9._]|e[0-9e]|inf|nan", name) else name
        while name in times:
            times[stem] += 1
            name = f"{stem}_{times[stem]}"
        times[name] = 1
        found.append(name)
    return found
