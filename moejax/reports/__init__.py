"""Plots and the HTML report. matplotlib and pandas are imported when something is drawn."""

from moejax.plots.fronts import plot_front, plot_parallel_coordinates, plot_scatter_matrix
from moejax.reports.attainment import plot_attainment, plot_attainment_difference
from moejax.reports.page import Html, Section
from moejax.reports.ranks import plot_critical_difference
from moejax.reports.report import write_report
from moejax.reports.scores import plot_boxes, plot_convergence
from moejax.reports.targets import plot_targets

__all__ = [
    "Html",
    "Section",
    "plot_attainment",
    "plot_attainment_difference",
    "plot_boxes",
    "plot_convergence",
    "plot_critical_difference",
    "plot_front",
    "plot_parallel_coordinates",
    "plot_scatter_matrix",
    "plot_targets",
    "write_report",
]
