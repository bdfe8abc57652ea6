"""The compact card: a fitted BSIM4, PSP or Verilog-A transistor in its RF network, at any size and temperature."""
