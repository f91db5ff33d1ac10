"""A black box that counts its calls. All tests that use it share one compiled search."""

import numpy as np

import moejax as mj

NSGA2 = mj.algorithms.nsga2(8)


def line(x):
    return [x[0], 1 - x[0] + x[1]]


def box(function=line, **settings):
    return mj.BlackBox(function, [0, 0], [1, 1], n_obj=2, **({"name": "rig"} | settings))


def recorded(path, fault=lambda count: None):
    """`line`, which first writes its point to a file and tells `fault` which call this is."""

    def function(x):
        with open(path, "ab") as file:
            file.write(x.tobytes())
            count = file.tell() // x.nbytes
        fault(count)
        return line(x)

    return function


def points_in(path):
    return np.fromfile(path).reshape(-1, 2)


def without_seconds(result):
    return result.log.drop(columns="seconds")
