"""Bounded least squares of a circuit on S-parameters, over many biases at once, with standard errors."""

from rfmodel.fit.error import fit_error
from rfmodel.fit.problem import Dataset, Parameter
from rfmodel.fit.refine import Fit, refine
from rfmodel.fit.search import search, search_each_bias

__all__ = ["Dataset", "Fit", "Parameter", "fit_error", "refine", "search", "search_each_bias"]
