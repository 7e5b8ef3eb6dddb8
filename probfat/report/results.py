"""The report of any result, from Python."""

import os
from functools import singledispatch
from pathlib import Path

from probfat.errors import InputError
from probfat.inference.fit import Fit
from probfat.life.curve import LifeCurve
from probfat.report.assessments.fleet_document import fleet_document
from probfat.report.assessments.study_documents import document_of_study
from probfat.report.document import Document
from probfat.report.files import PAGE, write_document
from probfat.report.fits.fit_documents import document_of_fit
from probfat.report.reviews.sensitivity_document import sensitivity_document
from probfat.report.reviews.validation_document import validation_document
from probfat.report.scans.scan_document import scan_document
from probfat.studies.fleet.result import Fleet
from probfat.studies.running import Result
from probfat.studies.scan import Scan
from probfat.studies.sensitivity.drivers import Drivers
from probfat.studies.sensitivity.sweep import Sweeps
from probfat.studies.validation.comparison import Comparison
from probfat.studies.validation.suite import Suite

AnyResult = Result | LifeCurve | Fit | Scan | Fleet | Drivers | Sweeps | Comparison | Suite


def write_report(result: AnyResult, folder: str | os.PathLike[str]) -> Path:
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


@singledispatch
def document_of(result: object) -> Document:
    raise InputError("a report needs a fit, a scan, a LifeCurve, or another result of probfat.")


@document_of.register(LifeCurve)
def _document_of_curve(curve: LifeCurve) -> Document:
    from probfat.report.assessments.assessment_document import curve_document  # it loads every method's sections

    return curve_document(curve)


document_of.register(Result, document_of_study)
document_of.register(Fleet, fleet_document)
document_of.register(Scan, scan_document)
document_of.register(Drivers | Sweeps, sensitivity_document)
document_of.register(Comparison | Suite, validation_document)
document_of.register(Fit, document_of_fit)
