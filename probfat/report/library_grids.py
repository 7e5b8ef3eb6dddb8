"""Library entries as tables of text."""

from typing import Any

from probfat.errors import located
from probfat.formatting import number
from probfat.life.library import Entry
from probfat.life.stress_life.quantile_curves import quantiles_from, share
from probfat.report.document import Grid, facts


def listing_grid(entries: list[Entry]) -> Grid:
    def line(entry: Entry) -> str:
        tables = " ".join(f"[{name}]" for name in entry.tables if name not in ("conditions", "material"))
        return f"{entry.title}: {tables}".removesuffix(": ") + ("" if entry.is_built_in else ", your own")

    return Grid("Library", [], [[entry.name, line(entry)] for entry in entries])


def entry_grids(entry: Entry) -> list[Grid]:
    """What the entry is, then each of its tables, whatever they hold."""
    about = {"Name": entry.name, "Also": ", ".join(entry.also), "Source": entry.source}
    grids = [facts(entry.title, about | {"Valid range": entry.valid_range, "File": str(entry.path)})]
    for name, keys in entry.tables.items():
        is_quantiles = name == "sn" and "quantiles" in keys
        shown = {key: _text(value) for key, value in keys.items() if not (is_quantiles and key == "quantiles")}
        grids.append(facts(f"[{name}]", shown))
        if is_quantiles:
            with located(f"{entry.path}: sn.quantiles"):
                grids.append(_both_forms(keys["quantiles"]))
    if entry.caveats:
        grids.append(Grid("Caveats", [], [["-", caveat] for caveat in entry.caveats]))
    return grids


def _both_forms(quantiles: Any) -> Grid:
    rows = [
        [
            share(curve.survival),
            *(number(value, 6) for value in (curve.g0, curve.g1, curve.g2, *curve.life_form().values())),
        ]
        for curve in quantiles_from(quantiles)
    ]
    note = "Strength form: S = g2 + g0 n^g1. Life form: ln N = beta0 + beta1 ln(S - gamma). S is the maximum stress."
    return Grid("Curves, in MPa and cycles", ["Survival", "g0", "g1", "g2", "beta0", "beta1", "gamma"], rows, note)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        inner = ", ".join(f"{key} {_text(inner)}" for key, inner in value.items() if key != "distribution")
        return f"{value.get('distribution', '')} ({inner})".strip()
    if isinstance(value, list):
        return ", ".join(f"[{_text(item)}]" if isinstance(item, list) else _text(item) for item in value)
    return str(value).lower() if isinstance(value, bool) else str(value)
