"""Each operation on assets and uploads, shared by the pages, the API and the workers."""
