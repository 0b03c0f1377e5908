from .filters import CausalAnalytic, MovingMean, design_analytic

__all__ = ["CausalAnalytic", "MovingMean", "design_analytic"]
