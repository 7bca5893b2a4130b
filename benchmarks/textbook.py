"""The test functions of Parsopoulos and Vrahatis (2010), and what the book reports on them."""

import numpy as np


def sphere(x):
    return x @ x


def griewank(x):
    return 1 + x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, len(x) + 1))).prod()


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def rastrigin(x):
    return x @ x + 10 * np.sum(1 - np.cos(2 * np.pi * x))


def ellipsoid(x, decades=6):
    return np.logspace(0, decades, len(x)) @ x**2


def schaffer(x):
    return 0.5 + (np.sin(np.hypot(*x)) ** 2 - 0.5) / (1 + 0.001 * x @ x) ** 2


def egg_box(x):
    return np.cos(x[0]) ** 2 + np.sin(x[1]) ** 2


# name, function, variables, half the box, goal, particles, unification, mean iterations, our band, our runs
UNIFIED_PSO = [
    ("sphere 2", sphere, 2, 5, 1e-3, 10, 0.5, 19.82, 0.1, 100),
    ("sphere 30", sphere, 30, 100, 1e-2, 30, 0.5, 192.1, 0.3, 10),
    ("Griewank 30", griewank, 30, 600, 0.1, 30, 0.5, 179.4, 0.3, 10),
    ("Rosenbrock 30", rosenbrock, 30, 30, 100, 30, 0.2, 240.1, 0.3, 10),
    ("sphere 30", sphere, 30, 100, 1e-2, 30, 0, 569.8, 0.3, 10),
    ("Griewank 30", griewank, 30, 600, 0.1, 30, 0, 531.7, 0.3, 10),
    ("Schaffer F6", schaffer, 2, 100, 1e-5, 30, 0.3, 407.4, 0.3, 30),
]


def g06(x):
    a, b = x
    return [(a - 10) ** 3 + (b - 20) ** 3, 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def g09(x):
    a, b, c, d, e, f, g = x
    return [
        (a - 10) ** 2
        + 5 * (b - 12) ** 2
        + c**4
        + 3 * (d - 11) ** 2
        + 10 * e**6
        + 7 * f**2
        + g**4
        - 4 * f * g
        - 10 * f
        - 8 * g,
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def g04(x):
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    return [
        5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141,
        -u,
        u - 92,
        90 - v,
        v - 110,
        20 - w,
        w - 25,
    ]


# function, bounds, constraints, optimum
CONSTRAINED = {
    "g06": (g06, [(13, 100), (0, 100)], 2, -6961.81381),
    "g09": (g09, [(-10, 10)] * 7, 4, 680.630057),
    "g04": (g04, [(78, 102), (33, 45), *[(27, 45)] * 3], 6, -30665.538),
}
