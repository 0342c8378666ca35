"""What a change to the network would do."""
