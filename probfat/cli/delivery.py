"""How every command ends: write the files, print the result, set the exit code."""

import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from probfat.cli.flags import document_with_flags
from probfat.cli.options import Fitting, Output
from probfat.cli.terminal import printable, summary
from probfat.errors import ConvergenceWarning
from probfat.io.output import require_writable
from probfat.io.writers import write_json
from probfat.notebook import Shown
from probfat.report.document import Document
from probfat.report.files import PAGE, write_document
from probfat.report.results import document_of

SOME_FAILED, NOT_CONVERGED = 1, 3


def output_folder(out: Path | None, name: str) -> Path:
    """The folder for a command's files, known to be writable before any work is done."""
    folder = out or Path("probfat-out") / name
    require_writable(folder)
    return folder


def deliver(result: Document | Shown, folder: Path, output: Output, some_failed: bool = False) -> None:
    document = document_with_flags(result if isinstance(result, Document) else document_of(result), output.flags)
    written = write_document(document, folder, page=not output.no_report)
    if output.json:
        print_json(document.result)
    else:
        print(f"{summary(document)}\n\n{where(folder, output.no_report)}")
    if PAGE not in written and (folder / PAGE).exists():
        print(printable(f"Note: {folder / PAGE} and its plots are from an earlier run."), file=sys.stderr)
    if some_failed or not document.converged:
        raise SystemExit(SOME_FAILED if some_failed else NOT_CONVERGED)


def where(folder: Path, no_report: bool) -> str:
    return printable(f"Files: {folder}" if no_report else f"Report: {folder / PAGE}")


def print_json(result: Mapping[str, Any]) -> None:
    sys.stdout.flush()
    write_json(sys.stdout.buffer, result)
    sys.stdout.buffer.flush()


def fitted(model: Any, tests: Any, fitting: Fitting) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the summary says it
        return model.fit_mle(tests) if fitting.mle else model.fit(tests, seed=fitting.seed)


def deliver_fit(model: Any, tests: Any, fitting: Fitting, output: Output, name: str) -> None:
    folder = output_folder(output.out, name)
    deliver(fitted(model, tests, fitting), folder, output)
