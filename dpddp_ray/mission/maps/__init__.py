"""Maps as obstacles: a reader for each format, and the two forms in which a stored mission carries a map."""
