"""Each billing operation, shared by the pages, the API and the workers."""
