"""What an input may hold at most. Each limit is far above real use."""

MAX_BYTES = 256 * 2**20
MAX_WORKBOOK_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 2_000_000
"""Of a table of curves, or of one sheet of a workbook."""
MAX_LINES = 4_000_000
MAX_LINE_LENGTH = 4_000_000
"""An MDM header may list a whole sweep on one line."""
MAX_PORTS = 64
MAX_POINTS = 200_000
"""Frequencies at one bias."""
MAX_BIASES = 100_000
MAX_VARIABLES = 10_000
"""Inputs and outputs that a header declares; the largest matrix needs 4,096."""
MAX_FREQUENCY = 1e14
MAX_VOLTAGE = 1e4
MAX_MAGNITUDE = 1e9
"""Of an S-parameter."""
FAILED_READING = 1e37
"""Instruments write 9.9e37 or more where they could not measure."""
