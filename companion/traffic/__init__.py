"""From what receivers send to one clean track per aircraft."""
