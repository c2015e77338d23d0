"""Mean van Genuchten-Mualem parameters of the twelve USDA texture classes (Carsel and Parrish 1988)."""

from typing import NamedTuple


class Texture(NamedTuple):
    theta_r: float
    theta_s: float
    alpha: float
    """In 1/m."""
    n: float
    k: float
    """In m/d."""


TEXTURES = {
    "sand": Texture(0.045, 0.43, 14.5, 2.68, 7.128),
    "loamy sand": Texture(0.057, 0.41, 12.4, 2.28, 3.502),
    "sandy loam": Texture(0.065, 0.41, 7.5, 1.89, 1.061),
    "loam": Texture(0.078, 0.43, 3.6, 1.56, 0.2496),
    "silt": Texture(0.034, 0.46, 1.6, 1.37, 0.06),
    "silt loam": Texture(0.067, 0.45, 2.0, 1.41, 0.108),
    "sandy clay loam": Texture(0.100, 0.39, 5.9, 1.48, 0.3144),
    "clay loam": Texture(0.095, 0.41, 1.9, 1.31, 0.0624),
    "silty clay loam": Texture(0.089, 0.43, 1.0, 1.23, 0.0168),
    "sandy clay": Texture(0.100, 0.38, 2.7, 1.23, 0.0288),
    "silty clay": Texture(0.070, 0.36, 0.5, 1.09, 0.0048),
    "clay": Texture(0.068, 0.38, 0.8, 1.09, 0.048),
}
