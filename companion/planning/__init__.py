"""From forecasts to the safe velocity."""
