"""Scores predictors on recorded flights, causally."""
