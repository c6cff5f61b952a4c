"""Speed and memory. Each figure is set against another from the same run where it can be."""
