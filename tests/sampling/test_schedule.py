import pytest
from taproute import InputError
from taproute.sampling.schedule import check_schedule

from tests.sampling.counter import Counter


@pytest.mark.parametrize(
    ("owned", "message"),
    [
        (["a"], "no block owns the variable 'b'"),
        (["ab", "b"], "'b' is owned by 'ab' and 'b'"),
        (["abc"], "owns 'c', which is not in the model"),
    ],
)
def test_each_variable_needs_exactly_one_owner(owned, message):
    with pytest.raises(InputError, match=message):
        check_schedule([Counter(names, tuple(names)) for names in owned], ["a", "b"])
