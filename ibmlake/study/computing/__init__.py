"""What the tasks of the kinds compute."""
