"""What is known of this vehicle and of its peers."""
