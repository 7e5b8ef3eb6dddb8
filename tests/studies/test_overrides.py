import copy

import pytest

from probfat.errors import InputError
from probfat.studies.overrides import typed_value, with_values

STUDY = {"loading": {"factor": 1, "segments": [{"max": "1 MPa"}, {"max": "2 MPa"}]}}


def test_values_replace_or_add_keys_and_leave_the_original():
    before = copy.deepcopy(STUDY)
    changed = with_values(STUDY, {"loading.segments[1].max": "3 MPa", "part.count": 2})
    assert changed == {"loading": {"factor": 1, "segments": [{"max": "1 MPa"}, {"max": "3 MPa"}]}, "part": {"count": 2}}
    assert before == STUDY


@pytest.mark.parametrize("key", ["loading.segments[2].max", "loading.segments.max", "loading.factor.sd", "a..b", ""])
def test_a_key_that_leads_nowhere_is_refused(key):
    with pytest.raises(InputError):
        with_values(STUDY, {key: 1})


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("1e-3", 1e-3), ("true", True), (" 300 MPa", "300 MPa"), ('"rim"', "rim"), ("{a = 1}", {"a": 1})],
)
def test_text_means_what_it_would_in_a_study(text, value):
    assert typed_value(text) == value
