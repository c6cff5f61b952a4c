"""What `npvo doctor` examines, and what it may mend."""
