"""What each operation costs on a worker's clock, which counts work and not seconds.

A unit is roughly a second on one core. Each cost is a fixed overhead plus a rate for the size of
the operation, and depends on nothing else, so a run repeats exactly. The figures also decide how
the workers' findings interleave and when the searches take turns. Changing one therefore changes
which schedule a seed gives, though never whether it is valid.
"""

# Presolve


def activity_bounds(entries: int) -> float:
    return 3e-7 * entries


def dominance(size: int) -> float:
    return 5e-8 * size


# The dual


def substitution(entries: int) -> float:
    return 2e-3 + 2e-8 * entries


def pricing_pass(size: int, covariance_size: int) -> float:
    return 1e-4 + 6e-9 * size + 2e-9 * covariance_size**2


def dense_newton_step(rows: int) -> float:
    return 1e-4 + 1e-11 * rows**3


def newton_step_by_totals(rows: int, totals: int) -> float:
    return 2e-4 + 2e-9 * rows * totals**2


def elimination(cells: int, steps: int) -> float:
    return 1e-4 + 2e-9 * cells + 5e-10 * steps


def sparse_covariance(entries: int) -> float:
    return 1e-3 + 6e-8 * entries


def sparse_factorisation(entries: int) -> float:
    return 1e-4 + 5e-8 * entries


LISTING_COVERS = 0.01  # each time that the listing reports its progress


def cover_separation(links: int, periods: int) -> float:
    return 1e-3 + 3e-8 * links * periods


def charging(entries: int) -> float:
    return 2e-4 + 4e-9 * entries


def cover_pricing(members: int, columns_each: float) -> float:
    return members * (3e-8 + 1e-9 * columns_each)


def spatial_bound(entries: int) -> float:
    return 1e-3 + 2e-8 * entries


def window_diagram(states: int) -> float:
    return 3e-4 + 2e-7 * states


def window_pricing(nodes: int, prices: int, columns_each: float) -> float:
    return 6e-9 * nodes + prices * (4e-8 + 1e-9 * columns_each)


def windows_expected(sites: int, layers: int) -> float:
    return 0.2 + 1e-4 * sites * layers


def network_pass(arcs: int) -> float:
    return 1e-3 + 5e-8 * arcs


# The primal heuristics

BLOCK_COORDINATE_PASS = 1e-4
SUBPROBLEM_SETUP = 2e-3


def core_selection(columns: int) -> float:
    return 5e-8 * columns


def scoring(entries: int) -> float:
    return 2e-8 * entries


def scoring_from_core(entries: int) -> float:
    return 1e-3 + scoring(entries)


def beam_ordering(rows: int, columns: int) -> float:
    return 2e-3 + rows * columns * (1e-10 * columns + 6e-10 * rows)


def beam_search(rows: int, columns: int, width: int) -> float:
    return 6e-10 * width * columns * (rows + 10)


def period_stage(columns: int, totals: int, nodes: int) -> float:
    return 1e-3 + totals * (1.5e-8 * columns + 5e-10 * nodes + 2e-9 * totals**2)


def period_beam(steps: int, vectors: int) -> float:
    return 3e-9 * steps + 8e-9 * vectors


def move_selection(columns: int) -> float:
    return 1e-3 + 1e-8 * columns


def move_chains(steps: int) -> float:
    return 4e-9 * steps


def repair_setup(entries: int) -> float:
    return 1e-3 + 2e-7 * entries


def repair(steps: int) -> float:
    return 1e-3 + 3e-9 * steps


def annealing_setup(columns: int) -> float:
    return 1e-3 + 1e-7 * columns


def column_ranking(size: int) -> float:
    return 2e-5 + 2e-9 * size


def annealing_stage(moves: int) -> float:
    return 2e-4 + 2e-8 * moves


def annealing_steps(steps: int) -> float:
    return 5e-8 * steps


def crossover(nodes: int) -> float:
    return 3e-3 + 5e-7 * nodes


def overlay(columns: int, nodes: int) -> float:
    return 2e-3 + 1e-7 * (columns + nodes)


def spatial_scoring(nodes: int) -> float:
    return 1e-3 + 2e-7 * nodes


# The exact search


def core_restriction(columns: int) -> float:
    return 1e-7 * columns


TREE_ROOT = 1e-3


def tree_setup(columns: int) -> float:
    return 0.01 + 2e-5 * columns


def tree_search(steps: int) -> float:
    return 1e-4 + 1.8e-9 * steps


def sifting_round(size: int) -> float:
    return 0.01 + 6e-8 * size


def highs_setup(entries: int, own_process: bool) -> float:
    return 1e-3 + 1e-6 * entries + (0.2 if own_process else 0)


def highs_pivot(entries: int) -> float:
    return 1e-5 + 2e-9 * entries


def highs_node(entries: int, root: bool) -> float:
    return (2e-4 + 2e-7 * entries) * (4 if root else 1)


# The classical methods

WHOLE_NUMBER_ROW = 1e-4
TRANSPORTATION_DESTINATION = 3e-4


def shortest_path_step(size: int) -> float:
    return 2e-5 + 1e-8 * size


def enumeration_node(size: int, probabilistic: bool) -> float:
    return 1e-7 + size * (2e-8 if probabilistic else 2e-9)


def enumeration(nodes: int, per_node: float) -> float:
    return 2e-5 + nodes * per_node


def surrogate_lp(entries: int) -> float:
    return 2e-4 + 1e-7 * entries


def exact_pivot(cells: int, bits: int) -> float:
    return 5e-5 + cells * (5e-8 + 1e-9 * bits)


# Groups


def group(tables: int, coarse_cells: int, cells: int, steps: int) -> float:
    return 5e-4 + tables * (6e-10 * coarse_cells + 4e-10 * cells) + 2e-9 * steps


def exchanges(columns: int, moves: int, steps: int) -> float:
    return 3e-3 + 3e-8 * columns + 5e-7 * moves + 4e-9 * steps


def group_setup(cells: int) -> float:
    return 7e-4 + 3e-8 * cells


def master(groups: int, entries: int) -> float:
    return 5e-3 + 6e-5 * groups + 1e-7 * entries
