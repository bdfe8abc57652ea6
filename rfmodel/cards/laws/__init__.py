"""Element values as smooth functions of bias and size."""
