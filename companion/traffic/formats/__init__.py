"""One decoder for each format that receivers send. None of them does any I/O."""
