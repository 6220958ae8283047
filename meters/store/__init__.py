"""The reading store: immutable Parquet segments, listed in the database."""
