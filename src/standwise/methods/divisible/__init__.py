"""Programs in which some stands, or all, may be split.

`whole_stands` lets the engine price and search them, and `sifting` solves their linear programs.
`linear` is for programs with no whole stand, and `solve` for any.
"""
