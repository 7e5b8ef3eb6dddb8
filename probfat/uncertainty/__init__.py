"""The probability of a rare event by a given life, on named arrays and weighted draws. It knows no fatigue.

Start with `model` (what a model offers), `refinement` (how the points are chosen) and `integral` (the answers).
"""
