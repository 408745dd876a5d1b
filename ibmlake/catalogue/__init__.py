"""What belongs to single papers: their claims, and the measures that only they use."""
