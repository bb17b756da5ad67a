"""Branch-and-cut for promised windows, after Hoogeboom, Adulyasak, Dullaert and Jaillet."""
