"""How every command ends: write the files, print the result, set the exit code."""

import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from probfat.cli.terminal import printable, summary
from probfat.errors import ConvergenceWarning, InputError
from probfat.io.output import require_writable
from probfat.io.writers import write_json
from probfat.report.document import Document
from probfat.report.files import PAGE, write_document

SOME_FAILED, NOT_CONVERGED = 1, 3


def output_folder(out: Path | None, name: str) -> Path:
    """The folder for a command's files, known to be writable before any work is done."""
    folder = out or Path("probfat-out") / name
    require_writable(folder)
    return folder


def deliver(document: Document, folder: Path, as_json: bool, no_report: bool) -> None:
    written = write_document(document, folder, page=not no_report)
    if as_json:
        print_json(document.result)
    else:
        where = f"Files: {folder}" if no_report else f"Report: {folder / PAGE}"
        print(f"{summary(document)}\n\n{printable(where)}")
    if PAGE not in written and (folder / PAGE).exists():
        print(printable(f"Note: {folder / PAGE} and its plots are from an earlier run."), file=sys.stderr)
    if not document.converged:
        raise SystemExit(NOT_CONVERGED)


def deliver_each(
    paths: list[Path],
    work: Callable[[Path], Document],
    keys: tuple[str, str],
    out: Path | None,
    as_json: bool,
    no_report: bool,
) -> None:
    """One file as usual; several each into a folder of its own, where a bad one does not stop the others.

    `keys` name the JSON list and each entry's file.
    """
    if len(paths) == 1:
        folder = output_folder(out, paths[0].stem)
        deliver(work(paths[0]), folder, as_json, no_report)
        return
    parent, stems = output_folder(out, ""), [path.stem for path in paths]
    entries: list[dict[str, Any]] = []
    converged = True
    for number, path in enumerate(paths, start=1):
        folder = parent / (path.stem if stems.count(path.stem) == 1 else f"{path.stem}-{number}")
        try:
            document = work(path)
            write_document(document, folder, page=not no_report)
        except InputError as error:
            print(printable(f"Error: {error}"), file=sys.stderr)
            entries.append({keys[1]: str(path), "error": str(error), "result": None})
            continue
        converged &= document.converged
        entries.append({keys[1]: str(path), "error": None, "result": document.result})
        if not as_json:
            print(f"{summary(document)}\n\n{printable(f'Files: {folder}')}\n")
    failed = [f"{entry[keys[1]]} gave no result." for entry in entries if entry["error"]]
    if as_json:
        print_json({keys[0]: entries, "warnings": failed})
    elif failed:
        print(printable("\n".join(failed)))
    if failed or not converged:
        raise SystemExit(SOME_FAILED if failed else NOT_CONVERGED)


def print_json(result: Mapping[str, Any]) -> None:
    sys.stdout.flush()
    write_json(sys.stdout.buffer, result)
    sys.stdout.buffer.flush()


def fitted(model: Any, tests: Any, mle: bool, seed: int | None) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the summary says it
        return model.fit_mle(tests) if mle else model.fit(tests, seed=seed)


def deliver_fit(
    model: Any, tests: Any, mle: bool, seed: int | None, folder: Path, as_json: bool, no_report: bool
) -> None:
    from probfat.report.fit_documents import document_of_fit

    deliver(document_of_fit(fitted(model, tests, mle, seed)), folder, as_json, no_report)
