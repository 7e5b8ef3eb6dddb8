from tools.markdown import first_sentence, rendered

DOCSTRING = """Life after W. Q. Meeker et al. (2022). It follows [1]_::

    N = A S^-k

Parameters
----------
low, high : float | str
    Stresses in MPa,
    or with a unit.

Returns
-------
Estimate
    The life.

References
----------
.. [1] A book.

Examples
--------
In short:

>>> 1 + 1
2

>>> for x in [3]:
...     x
3"""


def test_a_docstring_becomes_markdown():
    assert first_sentence(DOCSTRING) == "Life after W. Q. Meeker et al. (2022)."
    assert list(rendered(DOCSTRING)) == [
        "Life after W. Q. Meeker et al. (2022). It follows [1]:\n\n    N = A S^-k",
        "| Parameter | Type | Meaning |\n| --- | --- | --- |\n"
        "| `low`, `high` | float or str | Stresses in MPa, or with a unit. |",
        "**Returns** `Estimate`. The life.",
        "**References**",
        "- [1] A book.",
        "In short:\n\n```pycon\n>>> 1 + 1\n2\n\n>>> for x in [3]:\n...     x\n3\n```",
    ]
