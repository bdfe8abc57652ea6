"""The table card: splines of current and charge inside the extracted network, for large signals."""
