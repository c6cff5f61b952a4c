"""Who is in control, setpoints and alerts."""
