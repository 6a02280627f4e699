"""What ports and straps share: the device, the receiver and the ring buffer."""
