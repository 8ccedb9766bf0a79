"""The analyses that can be tried on many states of one network."""

from typing import Any

from ....spec.analyses import ANALYSES
from ....spec.text import tr
from ....spec.triage import severity_title, split_key
from ..common.study import Study
from .allocate import IN_DANGER, LAST_RESORT, AllocateTrial
from .coverage import CoverageTrial
from .escape import EscapeTrial
from .shelters import SheltersTrial
from .stations import StationsTrial
from .trial import Trial


def make_trial(study: Study) -> Trial:
    """Plan once with the analysis that the options name."""
    kinds: dict[str, Any] = {
        "allocate": AllocateTrial,
        "coverage": CoverageTrial,
        "escape": EscapeTrial,
        "shelters": SheltersTrial,
        "stations": StationsTrial,
    }
    return kinds[study.options["analysis"]](study)


def title_of(study: Study, figure: str) -> str:
    """Name a trial's figure in words."""
    own = {
        IN_DANGER: tr("People left where a zone will come"),
        LAST_RESORT: tr("People sent to hospitals that will be cut off"),
        "person_min": tr("Total travel (person-min)"),
        "head_start_min": tr("Head start needed (person-min)"),
        "mean_head_start_min": tr("Mean head start needed (min)"),
        "lost_per_hour": tr("Calls lost an hour"),
        "travel_min_per_hour": tr("Travel (min an hour)"),
    }
    total, severity = split_key(figure)
    if severity is not None:
        return tr(", ").join([title_of(study, total), severity_title(severity)])
    if figure.startswith("people_within_"):
        return tr("People within {n} min", n=figure.split("_")[2])
    return own.get(figure) or {field.name: field.title for field in ANALYSES[study.options["analysis"]].figures}[figure]
