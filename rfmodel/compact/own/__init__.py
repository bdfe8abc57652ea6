"""The user's own Verilog-A, of which nothing is known beforehand: it is probed, and its start is searched for."""
