"""Severity in triage's words."""

import pytest

from crisisroads.spec.layers import SEVERITY
from crisisroads.spec.text import LANGUAGE_VARIABLE
from crisisroads.spec.triage import GRADES, severity_title


@pytest.mark.parametrize(
    ("text", "severity"), [("P1", 3), (" Red ", 3), ("delayed", 2), ("p3", 1), ("GREEN", 1), ("1", 1), ("40", 40)]
)
def test_words_are_read_and_numbers_keep_their_meaning(text, severity):
    assert SEVERITY.parse(text) == severity


@pytest.mark.parametrize("text", ["black", "P4", "101", "Immediate (P1, red) 101"])
def test_other_words_are_refused(text):
    with pytest.raises(ValueError, match=f"(?i){text[-2:]}"):
        SEVERITY.parse(text)


@pytest.mark.parametrize("language", ["en", "fa"])
def test_every_title_reads_back_as_its_number(language, monkeypatch):
    english = [severity_title(n) for n in range(101)]
    monkeypatch.setenv(LANGUAGE_VARIABLE, language)
    for titles in (english, map(severity_title, range(101))):
        assert list(map(SEVERITY.parse, titles)) == list(range(101))


def test_the_fills_differ_in_grey():
    def luminance(fill):
        channels = (((int(fill[i : i + 2], 16) / 255 + 0.055) / 1.055) ** 2.4 for i in (1, 3, 5))
        return sum(weight * value for weight, value in zip((0.2126, 0.7152, 0.0722), channels, strict=True))

    dark, middle, light = sorted(luminance(grade.fill) + 0.05 for grade in GRADES)
    assert min(middle / dark, light / middle) > 2
