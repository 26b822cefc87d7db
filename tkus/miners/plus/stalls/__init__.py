"""What a search does when it is not finishing."""
