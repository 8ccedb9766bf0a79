"""The words in which a planner sees a choice. One that is not listed is shown as it is."""

import re
from typing import Any

from .fields import Field
from .text import tr
from .triage import severity_title

TITLES = {
    "drive": "Car",
    "walk": "On foot",
    "emergency": "Emergency vehicles",
    "car": "Private cars",
    "banned": "Banned",
    "free": "Free",
    "street": "The whole street",
    "link": "One carriageway or lane",
    "both": "Both",
    "as_drawn": "As the line is drawn",
    "north": "Northbound",
    "northeast": "Northeastbound",
    "east": "Eastbound",
    "southeast": "Southeastbound",
    "south": "Southbound",
    "southwest": "Southwestbound",
    "west": "Westbound",
    "northwest": "Northwestbound",
    "one direction": "Closed in one direction",
    "around": "By the streets around it",
    "spot": "At the nearest spot only",
    "river": "River",
    "shore": "Shore, with the water on its right",
    "isolated": "No safe road leads away",
    "surrounded": "Surrounded by zones",
    "candidate": "May be used",
    "required": "Must stay open",
    "closed": "Closed",
    "static": "Most people an hour",
    "over-time": "Most people in time",
    "robust": "Most people even if roads fail",
    "median": "Least total travel",
    "center": "Shortest worst trip",
    "max-cover": "Most people in reach",
    "set-cover": "Fewest sites for all",
    "outward": "From the facility",
    "inward": "To the facility",
    "merged": "One for each band",
    "own": "Each facility's too",
    "auto": "Automatic",
    "none": "None",
    "casualties": "Casualty points",
    "evacuees": "Evacuee points",
    "routes": "Routes",
    "straight": "Straight lines",
    "exact": "Exact",
    "genetic": "Genetic search",
    "nsga2": "NSGA-II",
    "moica": "MOICA",
    "branch-and-bound": "Branch and bound",
    "repeat": "Try every choice",
    "greedy": "One at a time",
    "affine": "Affine model",
    "mesoscopic": "Queue by queue",
    "microscopic": "Car by car",
    "officer": "Officer",
    "sign": "Sign",
    "caught": "Caught by a zone",
    "safe_ground": "On safe ground, in need of a roof",
    "at_home": "At home, in no danger",
    "drill": "As in a drill",
    "home": "Residents at home",
    "commuter": "Awaiting a commuter",
}


def choice_title(choice: str) -> str:
    """Put a choice into words."""
    return tr(TITLES.get(choice, choice))


def help_in_words(field: Field) -> str:
    """Give a field's help with the words of its choices in place of their codes, which are for scripts."""
    text = tr(field.help) if field.help else ""
    for choice in field.choices:
        text = re.sub(rf"(?:^|(?<=\. )){re.escape(choice)}(?=[:,،])", choice_title(choice).replace("\\", ""), text)
    return text


def in_words(field: Field, value: Any) -> Any:
    """Put a stored choice, severity or yes-or-no into words. Any other value stays as it is."""
    if value is None:
        return None
    if field.kind == "bool":
        return tr("yes") if value else tr("no")
    if field.triage and isinstance(value, (int, float)):
        return severity_title(value)
    is_choice = field.kind == "choice" or (field.kind == "file" and value in field.choices)
    return choice_title(value) if value and is_choice else value
