from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from testtwice.display.axes import spread_apart


def test_labels_with_room_stay_and_those_that_collide_share_the_move():
    assert spread_apart([80, 51, 49], gap=10, low=0, high=100) == [80, 55, 45]
    assert spread_apart([100, 100], gap=10, low=0, high=100) == [90, 100]


@given(st.lists(st.floats(0, 100), max_size=8))
def test_labels_keep_their_order_their_distance_and_their_limits(wanted):
    places = spread_apart(wanted, gap=10, low=0, high=100)
    in_order = [place for _, place in sorted(zip(wanted, places, strict=True))]
    assert all(above - below >= 10 - 1e-9 for below, above in pairwise(in_order))
    assert all(-1e-9 <= place <= 100 + 1e-9 for place in places)
