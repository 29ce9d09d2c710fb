"""What a run leaves behind: figures, files and pictures."""
