"""Having tasks done: workers, rounds, progress and memory."""
