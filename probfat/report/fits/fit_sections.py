"""What is said of any fit: its parameters, priors and diagnostics."""

from pathlib import Path
from typing import Any

from probfat.formatting import number
from probfat.inference.fit import Fit
from probfat.report.document import Document, Grid, Plot, Section, columns_text, facts, provenance


def parameter_grid(fit: Fit, note: str, brief: bool) -> Grid:
    sampled, diagnostics = fit.is_posterior, fit.diagnostics
    rows = [
        [name, *(number(end, 5) for end in (value, value.lower, value.upper))]
        + [f"{diagnostics.ess[name]:,.0f}", f"{diagnostics.r_hat[name]:.3f}"] * sampled
        for name, value in fit.parameters.items()
    ]
    header = ["Parameter", "Median" if sampled else "Estimate", "5%", "95%", *(["ESS", "R-hat"] * sampled)]
    return Grid(fit.description, header, rows, note, brief)


def method_grids(fit: Fit, meanings: dict[str, str]) -> list[Grid]:
    """The priors, and how the numbers were reached."""
    if not fit.is_posterior:
        text = f"Maximum likelihood, with Wald intervals; log-likelihood {fit.log_likelihood:.3f}"
        return [facts("Diagnostics", {"Method": text, "Maximum reached": "yes" if fit.converged else "NO"})]
    priors = [[name, meanings.get(name, ""), repr(prior)] for name, prior in fit.priors.items()]
    chains, draws = fit.chain_shape
    weighted = fit.groups.get("weighted_draws")
    return [
        Grid("Priors", ["Quantity", "Meaning", "Prior"], priors),
        facts(
            "Diagnostics",
            {
                "Converged": "yes" if fit.converged else "NO",
                "Sampler": f"NUTS (nutpie), {chains} chains of {draws:,} draws, attempt {fit.attempts}",
                "Divergences": str(fit.diagnostics.divergences),
                "Draws for the tail": f"{len(weighted['weight']):,}, weighted" if weighted else "none",
                "Seed of the fit": str(fit.seed),
            },
        ),
    ]


def reading_grid(tests: Any) -> Grid:
    read = {"Columns": columns_text(tests.reading.columns), "Tests": tests.describe()}
    return facts(f"What was read from {tests.reading.source}", read, brief=True)


def fit_section(title: str, fit: Fit, plots: list[Plot], note: str, meanings: dict[str, str], brief: bool) -> Section:
    """`note` goes under the parameters."""
    return Section(
        title, [*plots, reading_grid(fit.tests), parameter_grid(fit, note, brief), *method_grids(fit, meanings)]
    )


def fit_document(
    what: str, fit: Fit, headline: str, sections: list[Section], tables: dict[str, Any] | None = None
) -> Document:
    failure = "the sampler did not converge" if fit.is_posterior else "the optimiser did not reach a maximum"
    return Document(
        f"{what} of {Path(fit.reading.source).name}",
        headline if fit.converged else f"DO NOT USE: {failure}. {headline}",
        fit.warnings,
        fit.reading.assumptions,
        [*sections, Section("Record", [provenance(fit.seed, fit.versions)])],
        fit.to_dict(),
        tables or {},
        {"fit": fit},
    )
