"""The site study: a route flown through recorded traffic, with and without avoidance."""
