"""The document for each kind of study result."""

from probfat.report.assessments.maintenance_document import maintenance_document
from probfat.report.assessments.quantile_document import quantile_document
from probfat.report.document import Document
from probfat.studies.results.maintenance_plan import MaintenancePlan
from probfat.studies.results.quantile_assessment import QuantileAssessment
from probfat.studies.running import Result


def document_of_study(result: Result) -> Document:
    if isinstance(result, MaintenancePlan):
        return maintenance_document(result)
    if isinstance(result, QuantileAssessment):
        return quantile_document(result)
    # It loads every life method's sections, which a plan has no use for.
    from probfat.report.assessments.assessment_document import assessment_document

    return assessment_document(result)
