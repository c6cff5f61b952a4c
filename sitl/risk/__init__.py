"""Risk ratios by the standard method: encounter models, weighted encounters and ADS-B errors."""
