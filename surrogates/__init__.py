"""Models of simulator outputs. Pure computation: no Ray, files, clock or global random state.

Symbols: n results, d columns of the unit cube, k outputs.
"""
