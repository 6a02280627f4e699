"""Where results go without a window: CSV rows, batches of files and Lab Streaming Layer."""
