"""Rebuild the networks' weights from the public recordings and the simulator; see docs/networks.md."""
