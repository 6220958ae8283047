"""A simulated utility, solved from circuits and loaded through the real upload pipeline."""
