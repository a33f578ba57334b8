"""What files say about their pictures, apart from any one format."""
