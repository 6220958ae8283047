"""Plain functions on arrays. Nothing here imports Django or touches the database."""
