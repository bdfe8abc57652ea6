"""DC curves, from MDM files and from tables."""
