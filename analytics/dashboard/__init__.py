"""The pages about many meters at once. All but the comparison read summaries only."""
