"""What is said of any fit: its parameters, priors and diagnostics."""

from pathlib import Path
from typing import Any

from probfat.formatting import number
from probfat.inference.fit import Fit
from probfat.report.document import Document, Grid, Section, columns_text, facts, provenance
from probfat.uncertainty.distributions import Distribution


def parameter_grid(fit: Fit, note: str, brief: bool) -> Grid:
    sampled = fit.is_posterior
    rows = [
        [name, *(number(row[end], 5) for end in ("estimate", "lower", "upper"))]
        + ([f"{row['ess'] or 0:,.0f}", f"{row['r_hat'] or float('nan'):.3f}"] if sampled else [])
        for name, row in fit.record["parameters"].items()
    ]
    header = ["Parameter", "Median" if sampled else "Estimate", "5%", "95%", *(["ESS", "R-hat"] * sampled)]
    return Grid(fit.record["description"], header, rows, note, brief)


def method_grids(fit: Fit, meanings: dict[str, str]) -> list[Grid]:
    """The priors, and how the numbers were reached."""
    record = fit.record
    if not fit.is_posterior:
        text = f"Maximum likelihood, with Wald intervals; log-likelihood {record['log_likelihood']:.3f}"
        return [facts("Diagnostics", {"Method": text, "Maximum reached": "yes" if fit.converged else "NO"})]
    priors = [[name, meanings[name], repr(Distribution(**prior))] for name, prior in record["priors"].items()]
    sampler, diagnostics = record["sampler"], record["diagnostics"]
    weighted = fit.groups.get("weighted_draws")
    return [
        Grid("Priors", ["Quantity", "Meaning", "Prior"], priors),
        facts(
            "Diagnostics",
            {
                "Converged": "yes" if fit.converged else "NO",
                "Sampler": f"NUTS (nutpie), 4 chains of {sampler['draws']:,} draws, attempt {diagnostics['attempts']}",
                "Divergences": str(diagnostics["divergences"]),
                "Draws for the tail": f"{len(weighted['weight']):,}, weighted" if weighted else "none",
                "Seed of the fit": str(record["seed"]),
            },
        ),
    ]


def reading_grid(tests: Any) -> Grid:
    read = {"Columns": columns_text(tests.reading.columns), "Tests": tests.describe()}
    return facts(f"What was read from {tests.reading.source}", read, brief=True)


def fit_document(
    what: str, fit: Fit, headline: str, sections: list[Section], tables: dict[str, Any] | None = None
) -> Document:
    record = fit.record
    failure = "the sampler did not converge" if fit.is_posterior else "the optimiser did not reach a maximum"
    return Document(
        f"{what} of {Path(record['reading']['source']).name}",
        headline if fit.converged else f"DO NOT USE: {failure}. {headline}",
        fit.warnings,
        record["reading"]["assumptions"],
        [*sections, Section("Record", [provenance(record["seed"], record["versions"])])],
        fit.to_dict(),
        tables or {},
        {"fit": fit},
    )
