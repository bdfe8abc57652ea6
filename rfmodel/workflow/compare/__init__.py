"""Any models against any measurements, with the scores and plots of a build, and no fit."""
