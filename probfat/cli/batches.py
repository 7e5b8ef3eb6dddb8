"""Commands that take several files: each into a folder of its own, where a bad one does not stop the others."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from probfat.cli.delivery import NOT_CONVERGED, SOME_FAILED, print_json, where
from probfat.cli.flags import document_with_flags, with_flags
from probfat.cli.options import Computing, Output
from probfat.cli.terminal import printable, summary
from probfat.io.stamps import note_reading
from probfat.io.writers import Entries, plain
from probfat.notebook import Shown
from probfat.report.document import Document
from probfat.report.files import write_document
from probfat.report.results import document_of
from probfat.studies.batch.batch import Batch, Results
from probfat.studies.batch.job import Job

INTERRUPTED = 130
_MOST_SUMMARIES = 10
_MOST_ERRORS = 50


@dataclass(frozen=True)
class Running:
    """The options that all batches have."""

    out: Path
    output: Output
    computing: Computing

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        try:
            with Batch.started(self.out, **vars(self.computing)) as batch:
                yield batch
        except KeyboardInterrupt:
            print("Interrupted. What is done has been kept: run the same command again.", file=sys.stderr)
            raise SystemExit(INTERRUPTED) from None

    def each(self, batch: Batch, paths: list[Path], work: Callable[..., Any], noun: str, **same: Any) -> Results:
        """`work` takes `path`, `folder`, `page`, `flags` and `same`, and returns what `written` does."""
        folders = self._folders(paths)

        def job_at(i: int) -> Job:
            arguments = {"path": str(paths[i]), "folder": str(folders[i]), "page": not self.output.no_report}
            return Job(work, arguments | {"flags": self.output.flags} | same, slot=folders[i].name)

        results = batch.run(job_at, len(paths), noun)
        results.errors.update(self.with_flags(results.errors))
        return results

    def with_flags(self, errors: Mapping[Any, str]) -> dict[Any, str]:
        return {key: with_flags(error, self.output.flags) for key, error in errors.items()}

    def deliver_each(
        self, paths: list[Path], results: Results, keys: tuple[str, str], overall: Document | None, **more: Any
    ) -> None:
        """`keys` name the JSON list and each entry's file. `overall` is the ranking, and `more` joins the JSON."""
        print_errors([error for _, error in sorted(results.errors.items())])
        failed = [f"{paths[number]} gave no result." for number in sorted(results.errors)]
        if overall:
            overall = document_with_flags(overall, self.output.flags)
            write_document(overall, self.out, page=not self.output.no_report)

        def entries() -> Iterator[dict[str, Any]]:
            for number, path in enumerate(paths):
                error = results.errors.get(number)
                yield {keys[1]: str(path), "error": error, "result": None if error else results[number]["result"]}

        if self.output.json:
            print_json({"warnings": failed, "reused": results.reused, **more, keys[0]: Entries(entries)})
        else:
            for _, record in results.records() if len(paths) <= _MOST_SUMMARIES or not overall else ():
                print(f"{record['summary']}\n")
            blocks = [summary(overall), where(self.out, self.output.no_report)] if overall else []
            print("\n\n".join([*blocks, *[printable("\n".join(failed))] * bool(failed)]))
        if failed or not all(record["converged"] for _, record in results.records()):
            raise SystemExit(SOME_FAILED if failed else NOT_CONVERGED)

    def _folders(self, paths: list[Path]) -> list[Path]:
        """Named by the files; by their places too where names agree, as they do on a disk that ignores case."""
        stems = [path.stem or path.absolute().stem for path in paths]
        counts, names = Counter(stem.lower() for stem in stems), []
        for number, stem in enumerate(stems, start=1):
            name = stem if counts[stem.lower()] == 1 else f"{stem}-{number}"
            while name != stem and name.lower() in counts:
                name += f"-{number}"
            names.append(name)
        return [self.out / name for name in names]


def written(result: Shown, folder: str, page: bool, flags: Collection[str]) -> dict[str, Any]:
    """Write one file's results, and give what the command prints of them."""
    document = document_with_flags(document_of(result), flags)
    for name in write_document(document, Path(folder), page):
        note_reading(Path(folder) / name)  # so that a result which is deleted or changed is made again
    text = f"{summary(document)}\n\n{printable(f'Files: {folder}')}"
    return {"result": plain(document.result), "summary": text, "converged": document.converged}


def print_errors(errors: list[str]) -> None:
    for error in errors[:_MOST_ERRORS]:
        print(printable(f"Error: {error}"), file=sys.stderr)
    if len(errors) > _MOST_ERRORS:
        print(f"... and {len(errors) - _MOST_ERRORS:,} more.", file=sys.stderr)
