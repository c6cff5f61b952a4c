"""Statistical model checking of the predictor, and the collision bounds that follow."""
