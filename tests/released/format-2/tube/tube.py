from math import pi


def simulate(diameter, wall, bore, load):
    inertia = pi / 64 * (diameter**4 - bore**4)
    return {"stress": load * 500 * diameter / inertia, "sag": load * 1e9 / (3 * 70e3 * inertia)}
