"""What the trial could detect, and the ratings that follow."""
