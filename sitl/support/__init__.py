"""What the commands share: options, progress bars, tables and worker processes."""
