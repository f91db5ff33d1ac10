"""One run on several devices. Its evaluations are divided, and each device repeats the rest."""

from collections.abc import Callable
from typing import Any

import jax
from jax import lax
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec

from moejax.core import fingerprint, precision


def divided(mesh: Mesh, function: Callable[[Any], Any], rows: Any) -> Any:
    """`function(rows)`, of which each device computes an equal share and gets the whole.

    Nothing that goes in or out is sharded, so XLA has no cause to partition the code around it.
    """
    (axis,), whole = mesh.axis_names, PartitionSpec()

    def share(leaf: jax.Array) -> jax.Array:
        size = len(leaf) // mesh.size
        return lax.dynamic_slice_in_dim(leaf, lax.axis_index(axis) * size, size)

    def on_device(rows: Any) -> Any:
        return lax.all_gather(function(jax.tree.map(share, rows)), axis, tiled=True)

    return jax.shard_map(on_device, mesh=mesh, in_specs=whole, out_specs=whole, check_vma=False)(
        rows
    )


def replicated(tree: Any) -> Any:
    """Under jit, give each device the whole of every array, if any of them lies on a mesh.

    XLA would otherwise partition the ranking that follows, which is slow where it is possible.
    """
    meshes = (jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(tree))
    mesh = next((each for each in meshes if each.size > 1 and not each.manual_axes), None)
    # Inside shard_map a device has whole runs, though a value from outside still names the mesh.
    if mesh is None or jax.sharding.get_abstract_mesh().manual_axes:
        return tree
    whole = NamedSharding(mesh, PartitionSpec())
    if AxisType.Explicit in mesh.axis_types:
        tree = jax.sharding.reshard(tree, whole)
    return lax.with_sharding_constraint(tree, whole) if AxisType.Auto in mesh.axis_types else tree


def mesh_of(program: Any, data: Any) -> Mesh | None:
    """The mesh of several devices that a traced function computes on, or that its arrays lie on."""
    settings = [value for each in fingerprint.equations(program) for value in each.params.values()]
    arrays = [*jax.tree.leaves(data), *fingerprint.constants(program)]
    found = [*settings, *filter(None, map(sharding_of, arrays))]
    meshes = (each.mesh if isinstance(each, NamedSharding) else each for each in found)
    return next((each for each in meshes if isinstance(each, Mesh) and each.size > 1), None)


def mesh_around() -> Mesh | None:
    """That of `jax.set_mesh`, if it has several devices. Every program must then run on them."""
    mesh = None if precision.is_tracing() else jax.sharding.get_mesh()
    return mesh if mesh is not None and mesh.size > 1 else None


def sharding_of(array: Any) -> NamedSharding | None:
    """How an array is divided between devices, if it is."""
    sharding = getattr(array, "sharding", None)
    is_divided = isinstance(sharding, NamedSharding) and not sharding.is_fully_replicated
    return sharding if is_divided else None
