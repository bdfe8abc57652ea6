"""Measurements as types, and conversions among network parameters."""

from rfmodel.measurement.data import Measurement, MeasurementFile, NoiseParameters

__all__ = ["Measurement", "MeasurementFile", "NoiseParameters"]
