"""Other aircraft: recorded tracks, scripted motions, and the reports that they send."""
