from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from edgechain_forwarder.boxes import boxes
from edgechain_forwarder.table import Match

SPANS = {
    "0.0.0.0/30": (0, 3),
    "0.0.0.0/31": (0, 1),
    "0.0.0.1/32": (1, 1),
    "0.0.0.2/31": (2, 3),
    "1": (1, 1),
    "1-3": (1, 3),
    "2-4": (2, 4),
}
_RANGES = st.lists(st.sampled_from(list(SPANS)[:4]), max_size=2).map(tuple)
_PORTS = st.lists(st.sampled_from(list(SPANS)[4:]), max_size=2).map(tuple)


@given(st.lists(st.builds(Match, _RANGES, _RANGES, st.just("tcp"), _PORTS), max_size=3))
def test_a_packet_is_in_one_box_if_a_match_has_it_and_else_in_none(matches):
    def has(texts, value):
        return not texts or any(SPANS[text][0] <= value <= SPANS[text][1] for text in texts)

    found = boxes(matches)
    for packet in product(range(5), range(5), range(6)):
        inside = [box for box in found if all(first <= v <= last for (first, last), v in zip(box, packet, strict=True))]
        assert len(inside) == any(all(map(has, (m.sources, m.destinations, m.ports), packet)) for m in matches)
