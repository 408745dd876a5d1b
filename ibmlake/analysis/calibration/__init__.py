"""What a posterior says, and how well it fits."""
