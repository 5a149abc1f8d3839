"""What runs leave on disk: checkpoints and run folders. Each format is versioned."""
