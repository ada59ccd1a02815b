"""A reader for each kind of file that describes its own samples."""
