"""Divisible blocks that are multiples of each other, as a stratum's stands are, taken as one.

Such blocks tie at any prices, so sifting would need thousands of them to fill the rows. Their sum
allows the same totals. Likeness is judged by a random projection, so whatever is found on the sums
must be scored and bounded again on the blocks themselves.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from standwise.arrays import Floats, run_argmax
from standwise.program import Program
from standwise.program.lazy import Solution

_DIGITS = 11  # to which projections must agree
_SLIVER = 1e-11  # of a block; so small a share is rounding


class Strata:
    """`stratum` numbers each block's, and `size` is in proportion within a stratum."""

    def __init__(self, program: Program) -> None:
        self.whole, first, random = program, program.first[:-1], np.random.default_rng(0)
        sums = np.append(abs(program.usage).sum(axis=0), np.abs(program.value).sum())
        weights = random.uniform(1, 2, len(sums)) / np.where(sums > 0, sums, 1)
        seen = program.usage @ weights[:-1] + weights[-1] * program.value
        size, counts = np.add.reduceat(np.abs(seen), first), np.diff(program.first)
        self.size = np.where(size > 0, size, 1)
        seen *= random.random(counts.max())[np.arange(len(seen)) - first[program.block]]
        keys = 4 * counts + (np.add.reduceat(seen, first) / self.size).round(_DIGITS)
        _, self.leads, self.stratum = np.unique(keys, return_index=True, return_inverse=True)

    def program(self) -> Program:
        """A block for each stratum."""
        leads = self.whole.with_blocks(self.leads)[0]
        scale = (np.bincount(self.stratum, self.size) / self.size[self.leads])[leads.block]
        usage = sp.csr_array(sp.diags_array(scale) @ leads.usage)
        return replace(leads, value=scale * leads.value, usage=usage)

    def of_leads(self, by_column: Floats) -> Floats:
        """A figure for each column of the blocks, as one for each column of the strata."""
        return by_column[self.whole.with_blocks(self.leads)[1]]

    def spread(self, merged: Program, shares: Floats) -> Solution:
        """Fills each column of a stratum with its blocks in turn, so that few of them are split."""
        whole, largest = self.whole, run_argmax(shares, merged.first) - merged.first[:-1]
        spread = whole.shares_of(whole.first[:-1] + largest[self.stratum])
        for stratum in np.flatnonzero(np.bincount(merged.block, shares > 0) > 1):
            blocks, own = np.flatnonzero(self.stratum == stratum), shares[merged.block == stratum]
            size = self.size[blocks, None]
            ends = np.cumsum(size, axis=0)
            filled = np.clip(1 + (np.cumsum(own) * ends[-1] - ends) / size, 0, 1)
            parts = np.diff(filled, prepend=0)
            parts[parts < _SLIVER] = 0
            parts = parts if len(blocks) > 1 else own[None]  # a small share keeps its digits
            columns = whole.first[blocks, None] + np.arange(len(own))
            spread[columns] = parts / parts.sum(axis=1, keepdims=True)
        return Solution(run_argmax(spread, whole.first), spread)
