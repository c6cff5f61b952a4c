"""The live page: what it shows, the process that serves it, and the way from one to the other."""
