"""The time base: from frames and their arrival times to samples with true times. No I/O, no clock."""
