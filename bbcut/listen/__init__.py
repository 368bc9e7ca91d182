"""Files, folders, caches and reports around the analysis of other people's music."""
