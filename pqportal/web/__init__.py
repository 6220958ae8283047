"""The frame that every app's pages and API share. It knows no model."""
