"""One encoder for each format in which the bench sends traffic. None of them does any I/O."""
