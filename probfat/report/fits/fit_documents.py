"""The document for each kind of fit."""

from collections.abc import Callable

from probfat.inference.fit import Fit
from probfat.report.document import Document
from probfat.report.fits.growth_document import growth_document
from probfat.report.fits.measured_document import measured_document
from probfat.report.fits.pod_document import pod_document
from probfat.report.fits.sn_document import sn_document

_BY_KIND: dict[str, Callable[..., Document]] = {"sn": sn_document, "growth": growth_document, "pod": pod_document}


def document_of_fit(fit: Fit) -> Document:
    return _BY_KIND.get(fit.kind, measured_document)(fit)
