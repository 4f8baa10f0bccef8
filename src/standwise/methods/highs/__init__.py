"""Everything that hands work to HiGHS."""
