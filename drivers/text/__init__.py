"""Lines of text to named columns: the one grammar of serial text and of text files. No I/O."""
