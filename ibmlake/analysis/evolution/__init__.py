"""What happens to the traits."""
