"""What was read, in a forester's words."""

import numpy as np
import polars as pl

from standwise.analysis.inspection import Inspection
from standwise.forest import Forest
from standwise.reports.tables.frames import period_label
from standwise.reports.tables.text import TextTable
from standwise.words import count, figure, listing


def inspection_summary(inspection: Inspection) -> str:
    plan, forest = inspection.plan, inspection.plan.forest
    lines = [f"{plan.name or 'The forest'}: {forest.size}.", *_facts(forest)]
    if forest.divisible is not None:
        lines.append(f"Stands that may be split: {plan.divisible.sum():,} of {len(forest.ids):,}.")
    if plan.objective:
        sense = "maximise" if plan.maximize else "minimise"
        lines.append(f"Objective: {sense} {forest.heading(plan.objective)}{plan.aim.qualifier()}.")
    lines += [f"{name}: {rule.sentence(plan.forest)}." for name, rule in plan.named_rules.items()]
    lines += ["", "The least and greatest possible totals, each taken on its own:"]
    for (name,), ranges in inspection.ranges.group_by("output", maintain_order=True):
        lines += ["", forest.heading(str(name)), *_table(forest, ranges)]
    if inspection.suspicions:
        lines += ["", "Worth a look:", *(f"- {text}" for text in inspection.suspicions)]
    return "\n".join(lines)


def _facts(forest: Forest) -> list[str]:
    choices = np.diff(forest.first)
    lines = [f"Alternatives for each stand: {choices.min():,} to {choices.max():,}."]
    if forest.paths is not None and forest.partial:
        states = count(int(forest.paths.network.layers[-1]), "state")
        lines = [f"The alternatives are not listed: they are paths through a network of {states}."]
    if (area := forest.area) is not None:
        unit = f" {forest.area_unit}".rstrip()
        spread = f"{figure(area.min(), 3)} to {figure(area.max(), 3)}{unit}"
        lines.append(f"Area: {figure(area.sum())}{unit}, in stands of {spread}.")
    if forest.neighbours is not None:
        lines.append(f"Neighbours: {count(len(forest.neighbours), 'pair')}.")
    if means := [name for name in forest.outputs if name in forest.means]:
        how = "with all stands alike" if area is None else "by area"
        lines.append(f"Means, which are averaged {how} and not added up: {listing(means, 20)}.")
    if forest.labels.columns:
        lines.append(f"Read as labels, and not as outputs: {listing(forest.labels.columns, 20)}.")
    return lines


def _table(forest: Forest, ranges: pl.DataFrame) -> list[str]:
    summed = ranges["output"][0] in forest.means
    total = "Total" if not summed else "Sum of the means" if len(ranges) > 1 else "Mean"
    rows = [
        (total if period is None else period_label(forest, period), figure(least), figure(most))
        for _, period, least, most in ranges.iter_rows()
    ]
    table = TextTable(("Period", "Least", "Greatest"), rows, range(3))
    return [f"  {line}" for line in table.lines()]
