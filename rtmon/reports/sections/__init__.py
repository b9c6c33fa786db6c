"""Optional sections of a model card or a group comparison."""

from rtmon.reports.sections import hypnosis, networks
from rtmon.reports.sections.base import Section, Study


def gather_sections(study: Study) -> list[Section]:
    return [*hypnosis.sections(study), *networks.sections(study)]
