"""Seeded, ordinary flights, each written as a scenario and flown through the whole app."""
