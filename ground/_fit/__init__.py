"""Error bounds from a recorded flight."""

from ground._fit.fitting import Uncertainty, fit_uncertainty

__all__ = ["Uncertainty", "fit_uncertainty"]
