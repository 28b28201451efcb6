"""Fail if modules import each other in a circle, inside functions and for types too."""

import graphlib
import sys

import grimp

graph = grimp.build_graph("volcore", "volspec", cache_dir=None)
imports = {
    module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules
}
try:
    graphlib.TopologicalSorter(imports).prepare()
except graphlib.CycleError as error:
    sys.exit("An import circle: " + " -> ".join(reversed(error.args[1])))
print(f"No import circle among {len(imports)} modules.")
