"""probfat fit sn."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from probfat.cli import options
from probfat.errors import InputError, ProbfatWarning, located, require_probability


def fit_sn(
    *,
    file: Annotated[Path, Argument(help="A table of stress, cycles and run-outs.")],
    model: Annotated[
        str, Option(metavar="NAME", help="basquin, stromeyer, rfl (random fatigue limit), or a plugin's.")
    ] = "basquin",
    scatter: Annotated[str, Option(metavar="NAME", help="Of life: lognormal or weibull.")] = "lognormal",
    limit_scatter: Annotated[str | None, Option(metavar="NAME", help="Of the random limit, likewise.")] = None,
    ratio: options.Ratio = None,
    at: Annotated[
        list[str] | None, Option(metavar="STRESS|LIFE", help='Ask about "300 MPa" or "1e6 cycles". Repeatable.')
    ] = None,
    probability: Annotated[
        list[float] | None, Option(metavar="P", help="A share failed, for --at. Repeatable.")
    ] = None,
    compare: Annotated[bool, Option("--compare", help="Also fit the other models, and rank all by LOO.")] = False,
    runout_at: options.RunoutAt = None,
    fitting: options.Fitting,
    reading: options.Reading,
    output: options.Output,
) -> None:
    """An S-N curve, with design values, from fatigue tests."""
    from probfat import progress
    from probfat.calibration.sn import questions
    from probfat.calibration.sn.shapes import SHAPES, sn_shape
    from probfat.cli.delivery import deliver, fitted, output_folder
    from probfat.inference import comparison
    from probfat.io.sn_tests import read_sn
    from probfat.report.fits.sn_document import sn_document

    chosen = sn_shape(model, scatter=scatter, limit_scatter=limit_scatter)
    if compare and fitting.mle:
        raise InputError("--compare ranks posteriors. Leave out --mle.")
    if probability and not at:
        raise InputError('--probability needs a stress or a life. Add, say, --at "300 MPa".')
    for share in probability or []:
        require_probability("--probability", share)
    tests = read_sn(file, runout_at=runout_at, ratio=ratio, **reading.keywords)
    asked = []
    for text in at or []:
        with located(f'--at "{text}"'):
            asked.append(questions.parse_question(text, tests))
    folder = output_folder(output.out, file.stem)

    fit = fitted(chosen, tests, fitting)
    ranking = []
    if compare:
        fits = {
            name: fit if name == chosen.name else fitted(kind(scatter=scatter), tests, fitting)
            for name, kind in SHAPES.items()
        }
        named = {
            name if candidate.converged else f"{name} (not converged)": candidate for name, candidate in fits.items()
        }
        ranking = comparison.compare(named).reset_index().to_dict("records")
    with progress.step("Computing the design values"), warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", ProbfatWarning)
        answers = [
            questions.answer(fit, *question, probability or questions.DEFAULT_PROBABILITIES) for question in asked
        ]
        warned = [str(warning.message) for warning in raised if warning.category is ProbfatWarning]
        document = sn_document(fit, answers, ranking, warned)
    deliver(document, folder, output)
