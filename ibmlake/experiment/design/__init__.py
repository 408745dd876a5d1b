"""What differs between the treatments: sweeps, samples and scenarios."""
