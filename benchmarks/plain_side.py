"""Run a plain PyMC script unchanged, and print what it sampled. Usage: plain_side.py SCRIPT FILE"""

import json
import runpy
import sys

import pymc

if __name__ == "__main__":
    traces, sample = [], pymc.sample

    def recording(*arguments, **keywords):
        traces.append(sample(*arguments, **keywords))
        return traces[-1]

    pymc.sample, sys.argv = recording, sys.argv[1:]
    runpy.run_path(sys.argv[0], run_name="__main__")
    draws = traces[-1]["posterior"]
    print(json.dumps({name: [float(draws[name].median()), float(draws[name].std())] for name in draws.data_vars}))
