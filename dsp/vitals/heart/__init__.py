"""Heart rate: two networks give the evidence, a filter weighs it, and a cross-check may withhold it."""
