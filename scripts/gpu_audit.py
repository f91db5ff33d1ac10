"""Compile every algorithm for 8 H100s with XLA's GPU compiler. It needs no GPU, and times nothing.

    pip install . "jax[cuda13]"        # Python 3.12 or later
    JAX_PLATFORMS=cpu python scripts/gpu_audit.py [ALGORITHM ...]

It compiles the programs that `minimize` would run, in the chunks that it would choose, and exits
with 1 if one has a collective, a host callback or an imprecise matrix product, or does not fit.
With --population it compiles one run on all eight, which may gather values and nothing else.

The output is a CSV table. `moved_kb` is what a run's generation reads and writes by XLA's cost
analysis, which counts one pass of each inner loop. `least_kb` is the population, read and written
once. `bound_ns` is `moved_kb` at the H100's memory bandwidth: a bound on paper, and no timing.
"""

import argparse
import dataclasses
import os
import re
import sys
from pathlib import Path

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import Mesh
from jaxlib import _jax

import moejax as mj
from moejax.runs.batch import Batch
from moejax.runs.engines import fused, programs
from moejax.runs.job import Job
from moejax.runs.plan import Plan

TARGET = (Path(__file__).parent / "data/h100.txtpb").read_text()
# JAX takes three quarters of a GPU's memory for itself.
ROOM = fused.USABLE_MEMORY * 0.75 * int(re.findall(r"device_memory_size: (\d+)", TARGET)[0])
BANDWIDTH = int(re.findall(r"memory_bandwidth: (\d+)", TARGET)[0])  # bytes a second
MANY_OBJECTIVES = {"nsga3", "rvea", "pas-esc", "ar-moea", "nsga2-sdr", "moead-awa", "mombi2"}
MANY_OBJECTIVES |= {"unsga3", "moead-pbi", "age-moea", "age-moea2", "mo-cma-es", "krvea"}
COLLECTIVE = r" (?:all-reduce|all-gather|all-to-all|collective-\w+|reduce-scatter)(?:-start)?\("


def job_for(name: str) -> Job:
    if name in MANY_OBJECTIVES:
        problem, size = mj.problems.get("dtlz2", n_obj=8), 156
    elif name == "sms-emoa":  # its kernel for three objectives; mo-cma-es has that for many
        problem, size = mj.problems.get("dtlz2", n_obj=3), 100
    else:
        problem, size = (
            mj.problems.get("zdt1" if name.startswith(("nsga2", "spea")) else "cf4"),
            100,
        )
    return Job(problem, mj.algorithms.get(name, pop_size=size), np.uint32(0))


def audit(name: str, devices: list, runs: int) -> bool:
    job = job_for(name)
    schedule, batch = Plan().schedule(job), Batch([job.replace(seed=np.arange(runs, dtype="u4"))])
    engine = fused.FusedEngine(batch, schedule, devices, vmap=True, room=ROOM)
    each, advance = engine.width // len(devices), engine.programs[1]
    text, both = advance.as_text(), "".join(program.as_text() for program in engine.programs)
    # The loop over generations is left out. Loops that may run on their own data are the rest.
    loops = sum("known_trip_count" not in line for line in re.findall(r" while\(.*", text)) - 1
    faults = [
        len(re.findall(COLLECTIVE, both)),
        len(re.findall(r'custom_call_target="[^"]*callback| (?:infeed|outfeed|send|recv)\(', both)),
        imprecise_products(job),
    ]
    needed = max(map(programs.memory_of, engine.programs))
    estimate = fused.runs_per_device(job, schedule, sys.maxsize, 1, ROOM)
    scratch = advance.memory_analysis().temp_size_in_bytes / each
    moved = bytes_accessed(advance) / each
    members = jax.eval_shape(lambda: job.algorithm.start(job.problem, job.key, 1)).population
    least = 2 * sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(members))
    cells = [name, job.problem.name, text.count(" fusion("), loops]
    cells += [f"{size / 1e3:.0f}" for size in (moved, least, scratch)]
    cells += [f"{1e9 * moved / BANDWIDTH:.0f}", estimate, f"{estimate * needed / each / ROOM:.2f}"]
    print(*cells, *faults, sep=",", flush=True)
    return not any(faults) and needed <= ROOM


def audit_population(name: str, devices: list) -> bool:
    """One run whose evaluations are divided. It may gather values, and communicate nothing else."""
    job, mesh = job_for(name), Mesh(np.array(devices), ("population",))
    functions = dataclasses.replace(job.problem.functions, mesh=mesh)
    job = job.replace(problem=job.problem.replace(functions=functions))
    batch = Batch([job.replace(seed=np.zeros(1, "u4"))])
    engine = fused.FusedEngine(batch, Plan().schedule(job), mesh, vmap=False, room=ROOM)
    found = re.findall(COLLECTIVE, engine.programs[1].as_text())
    gathers = sum("all-gather" in each for each in found)
    print(name, job.problem.name, gathers, len(found) - gathers, sep=",", flush=True)
    return 0 < gathers == len(found)


def bytes_accessed(compiled: jax.stages.Compiled) -> float:
    """Without a device JAX offers no cost analysis, so the CPU's reads the GPU's program."""
    (module,) = compiled.runtime_executable().hlo_modules()
    return _jax.hlo_module_cost_analysis(jax.devices("cpu")[0].client, module)["bytes accessed"]


def imprecise_products(job: Job) -> int:
    def run(key):
        return job.algorithm.step(job.problem, job.algorithm.init(job.problem, key, 10))

    lowered = jax.jit(run).trace(jax.random.key(0)).lower(lowering_platforms=("cuda",))
    products = re.findall(r"stablehlo\.dot.*", lowered.as_text())
    return sum("HIGHEST" not in product for product in products)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("algorithms", nargs="*", default=mj.algorithms.names(gradients=True))
    parser.add_argument("--runs", type=int, default=8192)
    parser.add_argument("--population", action="store_true", help='audit batching="population"')
    options = parser.parse_args()
    os.environ["MOEJAX_CACHE"] = "off"  # a stored program cannot be loaded without its devices
    try:
        cluster = topologies.get_topology_desc(
            "h100", "cuda", target_config=TARGET, topology="1x1x8"
        )
    except (NotImplementedError, RuntimeError) as error:
        sys.exit(f'No GPU compiler was found ({error}). Install it: pip install "jax[cuda13]"')
    if options.population:
        print("algorithm,problem,gathers,other_collectives")
        passed = [audit_population(name, cluster.devices) for name in options.algorithms]
        sys.exit(not all(passed))
    print(
        "algorithm,problem,fusions,data_dependent_loops,moved_kb,least_kb,scratch_kb,bound_ns,"
        "largest_chunk,share_of_allowance,collectives,callbacks,imprecise_products"
    )
    passed = [audit(name, cluster.devices, options.runs) for name in options.algorithms]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
