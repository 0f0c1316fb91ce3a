"""What lies behind `Profile`: arrays of them, their images, and their `repr`."""
