"""The kernels' arguments, in groups. Each field carries the type that Numba compiles for.

A kernel gets a group as a plain tuple, and unpacks it once, before its loops.
"""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from standwise.arrays import Bools, Floats, Ints, Singles, Sparse
from standwise.program import Program
from standwise.program.space import Space

Int: TypeAlias = Annotated[int, "i8"]
Float: TypeAlias = Annotated[float, "f8"]
I4: TypeAlias = Annotated[Ints, "i4[:]"]
I8: TypeAlias = Annotated[Ints, "i8[:]"]
U4: TypeAlias = Annotated[Ints, "u4[:]"]
F4: TypeAlias = Annotated[Singles, "f4[:]"]
F8: TypeAlias = Annotated[Floats, "f8[:]"]
B1: TypeAlias = Annotated[Bools, "b1[:]"]
Bits: TypeAlias = Annotated[Ints, "u8[:, :]"]
F4Matrix: TypeAlias = Annotated[Singles, "f4[:, :]"]
F8Matrix: TypeAlias = Annotated[Floats, "f8[:, :]"]


def unsigned(indices: Ints) -> Ints:
    """Unsigned indices spare the kernels a test for negative ones."""
    return indices.astype(np.int32, copy=False).view(np.uint32)


class Pattern(NamedTuple):
    """Where a matrix in compressed sparse rows has entries."""

    starts: U4
    indices: U4

    @classmethod
    def of(cls, matrix: Sparse) -> "Pattern":
        return cls(unsigned(matrix.indptr), unsigned(matrix.indices))


class Csr(NamedTuple):
    """A matrix in compressed sparse rows."""

    starts: U4
    indices: U4
    amounts: F8

    @classmethod
    def of(cls, matrix: Sparse) -> "Csr":
        return cls(*Pattern.of(matrix), matrix.data)


class Blocks(NamedTuple):
    """Some blocks, with every column's value and its entries in the totals or in the rows."""

    first: I8
    value: F8
    starts: U4
    indices: U4
    amounts: F8


class Sites(NamedTuple):
    """The map of a `Space`."""

    starts: U4
    neighbours: U4
    size: Annotated[Floats, "f8[:, :]"]  # rules by sites
    ceiling: F8  # of each rule
    rule: U4  # of each layer

    @classmethod
    def of(cls, space: Space) -> "Sites":
        return cls(*Pattern.of(space.neighbours), space.size, space.ceiling, unsigned(space.rule))


class WeightedColumns(NamedTuple):
    """The columns' shares, which a kernel keeps up to date as it moves prices."""

    first: I8
    opens: F4Matrix  # layers by columns
    weights: F8  # in proportion to the shares within each block
    temperature: Float

    @property
    def per_block(self) -> float:
        return len(self.weights) / len(self.first)


class CoverRows(NamedTuple):
    first: I8  # where each cover's members start
    blocks: I8  # of each member, or -1 for a settled site
    layers: I8
    room: I8  # how many of the unsettled members may be open


class Diagrams(NamedTuple):
    """One rule's windows. Each has a level for each of its sites, and its root comes last.

    A window numbers its nodes from 2, since 0 is a dead end and 1 is the end of every legal path.
    """

    levels: I8  # where each window's levels start
    ends: I8  # where each level's nodes start
    children: Annotated[Ints, "u2[:, :]"]  # of each node: if its site is closed, and if it is open
    blocks: I8  # of each level, or -1 for a settled site
    layers: I8  # the rule's
    fixed: F8Matrix  # levels by layers: 1 if open anyway, 0 if left out, and -1 if it is to choose


class DiagramScratch(NamedTuple):
    """Nodes by layers, for one window at a time."""

    best: F8Matrix  # the smoothed earnings from each node on
    chance: F8Matrix  # that a path through the node opens its site
    flow: F8Matrix  # the chance that a path goes through the node
    lane: F8Matrix  # room for three figures in each layer


class BeamColumns(NamedTuple):
    """The columns among which the beam chooses."""

    first: I8
    shift: F4Matrix  # columns by rows: a column's use, less its block's mean use
    cost: F4  # the part of a state's score that depends on the column alone
    value: F8


class Lookahead(NamedTuple):
    """What later blocks can correct. P is the precision of their Gaussian, at each block's turn."""

    pull: F4Matrix  # columns by rows: P @ shift
    mix: F4Matrix  # for each column, the factors that turn its block's pulls into the change in P
    variance: F4Matrix  # blocks by rows: that of the blocks after each


class BeamRows(NamedTuple):
    target: F4  # the slack that is aimed at
    slope: F4  # the cost of a unit of slack
    hard: F4  # 1 for a hard row, and 0 for a goal


class BeamStates(NamedTuple):
    """`residuals` and `values` have two layers, used in turn. The first starts with one state."""

    residuals: Annotated[Singles, "f4[:, :, :]"]  # layers by rows by states
    values: Annotated[Floats, "f8[:, :]"]
    trail: Annotated[Ints, "i4[:, :]"]  # steps by states: parent * 8 + the column's place


class RowCosts(NamedTuple):
    """A row's excess e > 0 costs `linear` e + `square` e^2."""

    linear: F8
    square: F8
    hard: B1

    @classmethod
    def of(cls, program: Program, violation_weight: Floats) -> "RowCosts":
        """A goal costs its penalty, and a hard row the given weight."""
        goal = np.where(program.squared, 0, program.penalty)
        square = np.where(program.squared, program.penalty, 0)
        return cls(np.where(program.hard, violation_weight, goal), square, program.hard)


class Moves(NamedTuple):
    """Changes of one block's column, each with its change in value and in the rows."""

    block: I4
    gain: F8
    starts: U4
    rows: U4
    amounts: F8


class ChainState(NamedTuple):
    excess: F8
    moved: B1  # of each block
    taken: B1  # of each move


class BreakoutWeights(NamedTuple):
    """As `RowCosts`, but a hard row is one with an `increment`, by which `linear` can grow."""

    linear: F8
    square: F8
    increment: F8
    acceleration: Float  # 0 for steady growth, and 1 for geometric


class Ranking(NamedTuple):
    ranked: U4  # each block's columns, the best first
    lagrangian: F8  # of each column, less the best in its block


class Openings(NamedTuple):
    """A `Space` with its layers as bits. A word has up to 64 layers, all of one rule."""

    opens: Bits  # words by columns
    settled: Bits  # words by sites
    site: U4  # of each block
    block: I4  # of each site, or -1
    starts: U4
    neighbours: U4
    size: Annotated[Floats, "f8[:, :]"]  # words by sites
    ceiling: F8  # of each word

    @classmethod
    def of(cls, space: Space) -> "Openings":
        rule = np.asarray(space.rule)
        place = np.arange(len(rule)) - np.searchsorted(rule, rule)
        begins = place % 64 == 0
        bits = np.zeros((len(rule), begins.sum()), np.uint64)
        bits[np.arange(len(rule)), np.cumsum(begins) - 1] = 1 << (place % 64).astype(np.uint64)
        opens, settled = (
            np.ascontiguousarray((layers.astype(np.uint64) @ bits).T)
            for layers in (space.opens, space.settled)
        )
        sites = unsigned(space.site), space.block_at, *Pattern.of(space.neighbours)
        return cls(opens, settled, *sites, space.size[rule[begins]], space.ceiling[rule[begins]])

    def under(self, choice: Ints) -> Ints:
        """The open layers, as words by sites. A block with the column -1 opens none."""
        is_open = self.settled.copy()
        is_open[:, self.site[choice >= 0]] |= self.opens[:, choice[choice >= 0]]
        return is_open


class AnnealState(NamedTuple):
    choice: I8  # -1 for a block with no column
    is_open: Bits  # words by sites
    excess: F8
    costs: F8  # this and the rest are room to work in: one for each row,
    queue: U4  # two for each site,
    seen: I8
    moved: I8  # and two for each block of a move
    was: I8


class AnnealStage(NamedTuple):
    order: U4  # the blocks from which moves start
    sweeps: Int
    temperature: Float
    allowance: Float  # what a move might gain in the rows' penalties
    logarithms: F8  # of 1,024 numbers spread evenly from 0 to 1
    unassigned_cost: Float  # of a block with no column
    seed: Annotated[np.uint64, "u8"]


class Branches(NamedTuple):
    """The ways on from each node of the blocks' trees, at one total. Each is a node of the next."""

    first: I8  # where each node's branches start
    amount: F8  # of the total
    cost: F8
    shift: F4Matrix  # branches by directions: the expected totals, in the lookahead's units


class PeriodStates(NamedTuple):
    nodes: Annotated[Ints, "i4[:, :]"]  # states by blocks
    low: F8  # the least and the most that the total may be
    high: F8
    expected: F4Matrix  # states by directions: the likely sum of the branches' shifts


class GroupColumns(NamedTuple):
    """A group's columns, with their blocks in the order of the search."""

    first: I8
    starts: I8
    items: I8  # those that each column takes


class Knapsacks(NamedTuple):
    """A group's rows. A *slot* is a block's part in a row, and an *item* one amount in a slot."""

    first_slot: I8  # of each block
    row: I8  # of each slot
    first_item: I8  # of each slot
    amount: F8  # of each item, as a share of the range of its row's activity
    starts: I8
    columns: I8  # those that take each item
    origin: F8  # of each row: where in its range the activity 0 lies


class Tables(NamedTuple):
    """A table for each row's end, and then one for each slot, over the cells of the row's range."""

    cells: Annotated[Floats, "f8[:, :]"]
    after: I8  # of each slot: the table that follows it
    current: I8  # of each row: the table at the search's present depth


class GroupBeam(NamedTuple):
    """`activity` and `cost` have two layers, used in turn."""

    activity: Annotated[Floats, "f8[:, :, :]"]  # layers by states by rows
    cost: Annotated[Floats, "f8[:, :]"]
    trail: Annotated[Ints, "i8[:, :]"]  # blocks by states: parent * columns + column
    scores: F8  # of the children that are in the running
    children: I8
    changes: F8  # of each item: what it adds to the present state's score


class Relaxation(NamedTuple):
    """An LP in equations: the rows, then one for each block. Slacks follow the blocks' columns."""

    starts: U4  # of each column; a slack has a total of its own
    totals: U4
    amounts: F8
    weight_starts: U4  # of each total
    rows: U4
    weights: F8
    value: F8
    block: I4  # of each column; for a slack, the number of blocks
    limit: F8
    cap: F8  # of each row's price
    error: F8  # what rounding may lose of a bound, for each unit of a row's price


class Splits(NamedTuple):
    """Sets of one block's columns, on which to branch, and covers, which are sets of those."""

    starts: U4  # of each column
    splits: U4  # those that it is in
    block: I4  # of each split
    priority: F8
    cover_starts: U4
    members: U4
    room: F8  # how many of each cover's members may be taken


class Tree(NamedTuple):
    """The open nodes, one at each depth. A node allows the first `allowed` of `columns`."""

    columns: U4
    place: U4  # of each column, in `columns`
    allowed: I8
    branch: I8  # the change that is yet to be made: 2 * split + 1 to take it, 2 * split to leave it
    bound: F8  # before that change
    basis: Annotated[Ints, "u4[:, :]"]
    inverse: Annotated[Floats, "f8[:, :, :]"]  # the basis's, and then the duals as one more row
    level: Annotated[Floats, "f8[:, :]"]  # of the basic columns
    reduced_cost: Annotated[Floats, "f8[:, :]"]
