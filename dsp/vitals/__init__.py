"""Heart rate, respiration rate and signal quality from the live IMFs."""
