"""What to ask of XLA's compiler. These are options of one program, not settings of JAX."""

from typing import Any

import jax

from moejax.runs.job import Job

_MOST_MEMBERS_ON_ONE_CORE = 1024


def compiler_options(job: Job, platform: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for a run's first population, and those for its steps.

    They depend on the job alone, never on the batch, so that a seed's bits do not either.
    """
    if platform != "cpu":
        return {}, {}
    steps: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}  # where the processor has it
    if job.algorithm.size(job.problem) <= _MOST_MEMBERS_ON_ONE_CORE:
        # These kernels take microseconds, and handing them to other threads costs more than that.
        # A table that is lifted out of the loop over runs costs more than it does inside a kernel.
        passes = "cpu-parallel-task-assigner", "while-loop-invariant-code-motion"
        steps["xla_disable_hlo_passes"] = ",".join(passes)
        steps["xla_cpu_scheduler_type"] = "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"
    # The first population is made once a run, so it is compiled the quicker way.
    first = steps | {"xla_llvm_disable_expensive_passes": True, "xla_backend_optimization_level": 1}
    if jax.__version_info__ < (0, 11):
        first["xla_cpu_use_fusion_emitters"] = False
    return first, steps
