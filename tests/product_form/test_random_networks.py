from itertools import combinations

import pytest

from qtools.study.lam_wong import random_network


@pytest.mark.parametrize(("nodes", "links"), [(3, 3), (4, 5), (12, 16), (30, 57)])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_network_has_all_its_links_and_no_chords_that_cross(nodes, links, seed):
    entries = random_network(nodes, links, 2, seed).links
    ends = sorted({tuple(sorted([int(link.source), int(link.destination)])) for link in entries})
    assert len(ends) == links
    assert not any(a < c < b < d for (a, b), (c, d) in combinations(ends, 2))
