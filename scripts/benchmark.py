"""Measure moejax beside its peers, on a Linux machine that does nothing else meanwhile."""

import argparse
import importlib
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

PARTS = ["first_front", "comparison", "scaling", "command", "host", "study", "study_host"]
PARTS += ["generations", "default", "tuning", "indicators", "own_problems", "heavy"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--peer-python", help="another environment's Python, to look for peers in")
    parser.add_argument("--plot", type=Path, help="draw the cost against seeds and members here")
    parser.add_argument("--beside", type=Path, help="another checkout, for the part generations")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    sys.path.insert(0, str(Path(__file__).with_name("benchmarks")))
    print(f"moejax {version('moejax')}, JAX {version('jax')}, Python {platform.python_version()}")
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(models[0] if models else platform.machine())
    peers = [options.peer_python]
    arguments = {"comparison": peers, "command": peers, "scaling": [options.plot]}
    arguments["generations"] = [options.beside]
    for part in options.parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        importlib.import_module(part).main(*arguments.get(part, []))


if __name__ == "__main__":
    main()
