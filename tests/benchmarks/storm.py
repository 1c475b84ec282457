"""The long-run probability of the empty state, by Storm.

python -m tests.benchmarks.storm exact|float|parametric FILE.prism
"""

import json
import re
import sys
from pathlib import Path

import stormpy

if __name__ == "__main__":
    kind, path = sys.argv[1:]
    number = {"exact": stormpy.Rational, "float": float, "parametric": stormpy.RationalFunction}[
        kind
    ]
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    label = re.search(r'^label "(\w+)" = .*// \{\}$', Path(path).read_text(), re.MULTILINE)[1]
    (question,) = stormpy.parse_properties(f'LRA=? ["{label}"]', program)
    chain = stormpy.build_model[number](program, [question])
    (start,) = chain.initial_states
    value = stormpy.model_checking(chain, question).get_value(start)
    print(json.dumps({"states": chain.nr_states, "empty": str(value)}))
