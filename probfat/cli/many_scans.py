"""probfat scan, given several files."""

from pathlib import Path
from typing import Any

from probfat.cli.batches import Running, written
from probfat.report.scans.scans_document import scans_document
from probfat.studies.scan import scan


def scan_files(paths: list[Path], settings: dict[str, Any], options: Running) -> None:
    with options.batch() as batch:
        results = options.each(batch, paths, scan_file, "scans", settings=settings)
        failed = {str(paths[i]): error for i, error in sorted(results.errors.items())}
        each = ((str(paths[i]), record["result"]) for i, record in results.records())
        ranking = scans_document(each, failed) if len(failed) < len(paths) else None
        options.deliver_each(paths, results, ("scans", "scan"), ranking)


def scan_file(path: str, folder: str, page: bool, flags: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    """A job."""
    return written(scan(Path(path), **settings), folder, page, flags)
