"""Model files, solution files and other libraries' models: to Pyomo, and back.

`mps`, `lp` and `nl` each read a file into a `Matrix`, and `smps` adds stages and random values to
one. `to_pyomo` and `from_pyomo` convert, `write` makes files, and `answers` reads solvers' own.
"""
