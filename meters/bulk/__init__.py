"""Loading much at once: the import command, the watched folder, and assets from a spreadsheet."""
