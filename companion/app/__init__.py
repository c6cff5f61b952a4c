"""The command line: `npvo` and what its commands share."""
