"""The searches behind the mesh checks, against SciPy's."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femrel.mesh.neighbours import linked_sets, pairs_within


@pytest.mark.parametrize("seed", range(4))
def test_pairs_are_those_of_a_tree(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(400, 2)) * 10 ** random.uniform(-3, 2, (400, 1)) - 4e4 * seed
    radii = 10 ** random.uniform(-8, 2, 400)
    found = KDTree(points).query_ball_point(points, radii)
    expected = sorted((one, other) for one, others in enumerate(found) for other in others)
    assert sorted(zip(*pairs_within(points, radii), strict=True)) == expected


@pytest.mark.parametrize("links", [0, 100, 300, 2000])
def test_sets_are_the_components_of_the_graph(links):
    one, other = np.random.default_rng(links).integers(500, size=(2, links))
    _, component = connected_components(coo_array((np.ones(links), (one, other)), shape=(500, 500)))
    lowest = np.unique(component, return_index=True)[1]
    assert linked_sets(500, one, other).tolist() == lowest[component].tolist()
