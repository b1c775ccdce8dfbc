"""One writer for each file format. All of them take the same Document."""
