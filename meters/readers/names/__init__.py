"""What a column name means: words to parts, and parts to a native channel."""
