"""Fleet messages to bytes and back."""
