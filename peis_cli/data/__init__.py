"""Users' files and arrays, read into the series that a model takes."""
