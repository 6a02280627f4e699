"""The parts that the views and the frame of the window are made of."""
