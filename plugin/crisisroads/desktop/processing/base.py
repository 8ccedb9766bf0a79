"""What the algorithms share: their names and help, reading their parameters, and reporting."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from ...spec.errors import Cancelled, CrisisRoadsError, InputError
from ...spec.fields import Field
from ...spec.text import tr
from ..engine_link.client import Feedback
from ..manual import not_built, page_url
from .parameters import file_id


@dataclass(frozen=True)
class Invocation:
    """One run of an algorithm, with what Processing gave it."""

    algorithm: QgsProcessingAlgorithm
    parameters: dict[str, Any]
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback

    def text(self, name: str) -> str:
        """Read a parameter as text."""
        return self.algorithm.parameterAsString(self.parameters, name, self.context)

    def file(self, name: str) -> str:
        """Read the path of a file."""
        return self.algorithm.parameterAsFile(self.parameters, name, self.context)

    def value(self, field: Field) -> Any:
        """Read an option as the engine expects it. Numbers go as text, so that an empty one stays empty."""
        name = field.name.upper()
        if field.kind == "file":
            file = self.file(file_id(field))
            if not self.text(name):
                return file or None
            if file:
                raise InputError(
                    tr("{option}: choose one from the list or give a table, not both.", option=field.title)
                )
        if field.choices:
            return field.choices[self.algorithm.parameterAsEnum(self.parameters, name, self.context)]
        if field.kind == "bool":
            return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)
        return self.text(name) or None


class BaseAlgorithm(QgsProcessingAlgorithm):
    """Subclasses do their work in `execute`. `page` is that of the manual."""

    def __init__(self, name: str, title: str, about: str, page: str) -> None:
        super().__init__()
        self._name, self._title, self._about, self._page = name, title, about, page

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return self._title

    def shortHelpString(self) -> str:
        return self._about if self.helpUrl() else f"{self._about}\n{not_built()}"

    def helpUrl(self) -> str:
        return page_url(self._page)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        with reporting(feedback) as report:
            return self.execute(Invocation(self, parameters, context, feedback), report)

    def execute(self, given: Invocation, report: Feedback) -> dict[str, Any]:
        """Return the outputs, or raise an error for the user."""
        raise NotImplementedError


@contextmanager
def reporting(feedback: QgsProcessingFeedback) -> Iterator[Feedback]:
    """Give a job its feedback, and turn its errors into Processing's."""
    last = ""

    def progress(fraction: float, text: str) -> None:
        nonlocal last
        feedback.setProgress(100 * fraction)
        if text != last:
            feedback.setProgressText(text)
        last = text

    try:
        yield Feedback(progress, feedback.isCanceled)
    except CrisisRoadsError as error:
        raise QgsProcessingException(tr("Cancelled.") if isinstance(error, Cancelled) else str(error)) from None
