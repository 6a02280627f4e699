"""Ways to reach a device. A transport moves bytes and knows no protocol."""
