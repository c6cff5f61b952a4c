"""All that knows PX4 and MAVLink."""
