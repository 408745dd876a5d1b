"""What all figures are made with: panels, axes, lettering and their places."""
