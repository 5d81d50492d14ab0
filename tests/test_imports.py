"""No module imports itself in a circle. `.importlinter` holds the order of the folders."""

from graphlib import TopologicalSorter

import grimp


def test_no_import_is_circular_even_inside_a_function():
    graph = grimp.build_graph("quipucut", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("quipucut.errors") < order.index("quipucut.queries.amplitude")
