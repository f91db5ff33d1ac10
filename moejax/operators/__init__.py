"""The parts that algorithms are composed from. Every recipe takes its parts by keyword.

To write your own, subclass `Sampling`, `Mating`, `Crossover`, `Mutation`, `Variation`, `Survival`,
`ConstraintRule` or `Scalarizing`, and give it a `__call__`.
"""

# Stored runs know three of these by their classes' own names, so those stay.
from moejax.operators.binary import BinaryCoding as Binary
from moejax.operators.bits import BitFlip, BitSwap, UniformCrossover
from moejax.operators.constraint_rules import (
    ConstraintRule,
    Duels,
    EpsilonLevel,
    FeasibleFirst,
    StochasticRanking,
    ThresholdPenalty,
    Verdict,
)
from moejax.operators.crossover import Crossover, SimulatedBinaryCrossover
from moejax.operators.differential import DifferentialVariation as Differential
from moejax.operators.greedy_survival import HypervolumeSurvival, PruningSurvival
from moejax.operators.mating import Mating, Shuffle, Tournament
from moejax.operators.mutation import GaussianMutation, Mutation, PolynomialMutation
from moejax.operators.part import SHIPPED, names, register
from moejax.operators.permutations import EdgeCrossover, Insertion, Inversion, OrderCrossover, Swap
from moejax.operators.sampling import (
    GaussianSampling,
    LatinHypercube,
    Sampling,
    Sobol,
    SparseSampling,
    Uniform,
)
from moejax.operators.scalarizing import BoundaryIntersection, Scalarizing, Tchebycheff, WeightedSum
from moejax.operators.survival import CrowdingSurvival, Survival
from moejax.operators.truncation import ClusterSurvival, TreeSurvival
from moejax.operators.variation import RealCoding as Genetic
from moejax.operators.variation import Variation

register("uniform", Uniform)
register("latin-hypercube", LatinHypercube)
register("sobol", Sobol)
register("tournament", Tournament)
register("shuffle", Shuffle)
register("sbx", SimulatedBinaryCrossover)
register("polynomial", PolynomialMutation)
register("genetic", Genetic)
register("differential", Differential)
register("binary", Binary)
register("crowding", CrowdingSurvival)
register("tree", TreeSurvival)
register("cluster", ClusterSurvival)
register("pruning", PruningSurvival)
register("hypervolume", HypervolumeSurvival)
register("feasible-first", FeasibleFirst)
register("stochastic-ranking", StochasticRanking)
register("threshold-penalty", ThresholdPenalty)
register("epsilon-level", EpsilonLevel)
register("tchebycheff", Tchebycheff)
register("weighted-sum", WeightedSum)
register("pbi", BoundaryIntersection)
SHIPPED.update(names())
# Programs may have given these names to parts of their own, so `register` still takes them.
register("normal", GaussianSampling)
register("sparse", SparseSampling)
register("uniform-crossover", UniformCrossover)
register("order", OrderCrossover)
register("edge", EdgeCrossover)
register("gaussian", GaussianMutation)
register("bit-flip", BitFlip)
register("bit-swap", BitSwap)
register("inversion", Inversion)
register("insertion", Insertion)
register("swap", Swap)

__all__ = [
    "Binary",
    "BitFlip",
    "BitSwap",
    "BoundaryIntersection",
    "ClusterSurvival",
    "ConstraintRule",
    "Crossover",
    "CrowdingSurvival",
    "Differential",
    "Duels",
    "EdgeCrossover",
    "EpsilonLevel",
    "FeasibleFirst",
    "GaussianMutation",
    "GaussianSampling",
    "Genetic",
    "HypervolumeSurvival",
    "Insertion",
    "Inversion",
    "LatinHypercube",
    "Mating",
    "Mutation",
    "OrderCrossover",
    "PolynomialMutation",
    "PruningSurvival",
    "Sampling",
    "Scalarizing",
    "Shuffle",
    "SimulatedBinaryCrossover",
    "Sobol",
    "SparseSampling",
    "StochasticRanking",
    "Survival",
    "Swap",
    "Tchebycheff",
    "ThresholdPenalty",
    "Tournament",
    "TreeSurvival",
    "Uniform",
    "UniformCrossover",
    "Variation",
    "Verdict",
    "WeightedSum",
    "names",
    "register",
]
