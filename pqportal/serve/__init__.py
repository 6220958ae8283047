"""``pqportal serve``: the whole portal as the children of one process."""
