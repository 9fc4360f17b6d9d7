import argparse
import importlib
import os
import pkgutil
import platform
import sys

import benchmarks

VERDICTS = {True: "met", False: "MISSED", None: "-"}


def main() -> int:
    modules = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    known = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=benchmarks.__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small sizes, which prove no target")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Baseline | Target | Result |\n|---|---|---|---|---|")
    missed = False
    for name in options.names or known:
        for figure in importlib.import_module(f"benchmarks.bench_{name}").run(options.quick):
            cells = figure.work, figure.measured, figure.baseline, figure.target
            print(f"| {' | '.join(cells)} | {VERDICTS[figure.met]} |", flush=True)
            missed |= figure.met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
