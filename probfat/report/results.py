"""The report of any result, from Python."""

import os
from importlib import import_module
from pathlib import Path

from probfat.errors import InputError
from probfat.notebook import Shown
from probfat.report.document import Document
from probfat.report.files import PAGE, write_document

# By the result's class. Each loads when it is first asked for, so that a command loads no other's sections.
_DOCUMENTS = {
    "Fit": "fits.fit_documents.document_of_fit",
    "LifeCurve": "assessments.assessment_document.curve_document",
    "Assessment": "assessments.assessment_document.assessment_document",
    "QuantileAssessment": "assessments.quantile_document.quantile_document",
    "MaintenancePlan": "assessments.maintenance_document.maintenance_document",
    "Fleet": "assessments.fleet_document.fleet_document",
    "Scan": "scans.scan_document.scan_document",
    "Drivers": "reviews.sensitivity_document.sensitivity_document",
    "Sweeps": "reviews.sweep_document.sweep_document",
    "Comparison": "reviews.validation_document.validation_document",
    "Suite": "reviews.suite_document.suite_document",
}


def write_report(result: Shown, folder: str | os.PathLike[str]) -> Path:
    """Write the files that the command would: the page, its plots, the JSON, the tables and the fits.

    Parameters
    ----------
    result : Fit, Scan, or any other result
        Such as that of `assess`, `assess_fleet`, `sensitivity` or `validate`.
    folder : path
        It is made if it is missing. The files are written together or not at all.

    Returns
    -------
    pathlib.Path
        The page, one HTML file that needs no network.

    Examples
    --------
    >>> tests = {"test life": [2100, 3900, 8400, 15500, 30500], "predicted life": [1000, 2000, 4000, 8000, 16000]}
    >>> probfat.write_report(probfat.validate(tests), "results").as_posix()
    'results/report.html'
    """
    write_document(document_of(result), Path(folder))
    return Path(folder) / PAGE


def document_of(result: Shown) -> Document:
    kind = next((kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _DOCUMENTS), None)
    if kind is None or not isinstance(result, Shown):
        raise InputError("a report needs a fit, a scan, a LifeCurve, or another result of probfat.")
    module, _, name = _DOCUMENTS[kind].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), name)(result)
