"""Monte Carlo encounters, flown by each method in turn."""
