"""The loop, the threads and the commands: all that has a clock or does I/O for the pipeline."""
