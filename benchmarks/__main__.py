"""Runs the named benchmarks. The last line printed is their results, as one JSON object."""

import json
import sys
from importlib import import_module
from importlib.util import find_spec

results: dict[str, object] = {}
for name in sys.argv[1:]:
    if not name.isidentifier() or not find_spec(f"benchmarks.{name}"):
        sys.exit(f"There is no benchmark called {name}.")
    print(f"Running {name}", file=sys.stderr, flush=True)
    results |= import_module(f"benchmarks.{name}").run()
print(json.dumps(results))
