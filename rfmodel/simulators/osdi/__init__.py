"""Compiled Verilog-A, called in this process through the Open Source Device Interface (OSDI 0.3 and later)."""
