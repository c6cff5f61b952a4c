"""Pictures of campaigns, of scores and of the paper's results."""
