"""Each kind of file, as headings and cells."""
