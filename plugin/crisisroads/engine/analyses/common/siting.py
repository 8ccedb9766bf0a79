"""The checks of a request to open so many facilities. Each analysis words them in its own terms."""

import numpy as np

from ....spec.cures import Cure
from ....spec.errors import InputError
from ....spec.text import tr
from .marks import Marks


def require_usable(sites: Marks, text: str) -> None:
    """Stop at the first required site that was left out. It fills `{name}` and `{fault}`."""
    for i in np.flatnonzero(sites.required & ~sites.usable).tolist():
        raise InputError(text.format(name=sites.names[i], fault=sites.fault[i]), cure=sites.to_edit([i]))


def require_count(sites: Marks, count: int, too_many: str, too_few: str, cure: Cure | None = None) -> None:
    """Stop if `count` is more than the `{usable}` sites, or fewer than the `{required}` ones among them."""
    usable, required = sites.usable, sites.required & sites.usable
    if count > usable.sum():
        faults = sites.faults(~usable, 3) or tr("none")
        raise InputError(too_many.format(count=count, usable=usable.sum(), faults=faults), cure=cure)
    if count < required.sum():
        raise InputError(too_few.format(count=count, required=required.sum(), names=sites.listed(required)), cure=cure)
