"""The numbers by which the enumeration's kernel and its driver talk.

Numba's cache does not notice a change here: edit `kernel.py` too, if only a comment.
"""

FREE = -1  # the value of a variable that the partial solution leaves open

# The whole numbers in `marks`.
DEPTH, COST, CUTOFF, STAGE, NODES, WHICH = range(6)
# The real numbers in `sums`. A cost must be below CUTOFF + SPARE to be of use.
SPARE, ACCOUNTED, ENOUGH = range(3)
# How far the driver has dealt with the current partial solution.
FRESH, OFFERED, WEIGHED = range(3)
# What a step did, or needs from the driver. From TOO_COSTLY on, it fathomed.
FEASIBLE, NEEDS_WEIGHTS, BRANCHED, FORCED = range(4)
TOO_COSTLY, ROW_FAILS, SURROGATE_FAILS, NOTHING_FREE = range(4, 8)
# The three searches.
PLAIN, SURROGATE, PROBABILISTIC = range(3)
