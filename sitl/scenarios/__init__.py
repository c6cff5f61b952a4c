"""What is flown: scenario files, their missions, and the built-in ones."""
