"""What metadata says of where each pixel lies in the world: by a camera, a sphere or a map."""
