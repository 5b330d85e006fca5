"""Compare the package's two graph searches with NetworkX."""

import networkx
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert.support.graphs import on_cycles, without_bridges

PAIRS = st.tuples(st.integers(-1, 9), st.integers(-1, 9)).filter(lambda pair: pair[0] != pair[1])


@given(st.sets(PAIRS, max_size=20))
def test_on_cycles_finds_the_same_arcs_as_networkx(arcs):
    graph = networkx.DiGraph(list(arcs))
    assert on_cycles(arcs) == {arc for arc in arcs if networkx.has_path(graph, *arc[::-1])}


@given(st.lists(PAIRS, max_size=14, unique_by=frozenset))
def test_without_bridges_keeps_the_same_edges_as_networkx(edges):
    bridges = set(map(frozenset, networkx.bridges(networkx.Graph(edges))))
    assert without_bridges(edges) == {edge for edge in edges if frozenset(edge) not in bridges}


def test_a_long_cycle_needs_no_recursion():
    ring = {(node, (node + 1) % 5000) for node in range(5000)}
    assert without_bridges(ring | {(0, -1)}) == on_cycles(ring | {(0, -1)}) == ring
