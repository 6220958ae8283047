"""What was measured: the assets, their uploads and the reading store."""
