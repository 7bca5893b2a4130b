from math import pi, sqrt

# Young's modulus (Pa), density (kg/m³), price per kg
MATERIALS = {"steel": (210e9, 7850, 1.5), "aluminium": (70e9, 2700, 3.5), "titanium": (114e9, 4430, 30)}


def simulate(material: str, wall: float, diameter: float) -> dict[str, float]:
    modulus, density, price = MATERIALS[material]
    outer, inner = diameter / 1000, (diameter - 2 * wall) / 1000
    area, inertia = pi / 4 * (outer**2 - inner**2), pi / 64 * (outer**4 - inner**4)
    return {"cost": price * density * area, "frequency": 3.516 / (2 * pi) * sqrt(modulus * inertia / (density * area))}
