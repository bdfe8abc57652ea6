"""IC-CAP's MDM files."""
