"""Heart rate: a beat network and a line network give the evidence, and a rate filter weighs it."""
