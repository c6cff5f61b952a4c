"""What differs between a multicopter and a wing. The rest asks an `Airframe`."""
