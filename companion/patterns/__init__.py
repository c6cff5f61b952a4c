"""Remembers how crewed aircraft fly at a site, and recalls what those like a new one did next."""
