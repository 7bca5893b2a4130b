"""A hot steel part that cools by convection and radiation. Put your own model in its place."""

from scipy.integrate import solve_ivp

HEAT_CAPACITY, AREA, AIR, START = 450.0, 0.015, 20.0, 800.0  # J/K, m², °C, °C
STEFAN_BOLTZMANN, KELVIN = 5.670e-8, 273.15


def cool(convection: float, emissivity: float) -> dict[str, object]:
    """Return the temperature over an hour, as a curve. Its times need not be those of the measurements."""

    def rate(time: float, temperature: float) -> float:
        radiation = emissivity * STEFAN_BOLTZMANN * ((temperature + KELVIN) ** 4 - (AIR + KELVIN) ** 4)
        return -AREA * (convection * (temperature - AIR) + radiation) / HEAT_CAPACITY

    solution = solve_ivp(rate, (0, 3600), [START], max_step=10)
    return {"temperature": {"x": solution.t, "y": solution.y[0]}}
