"""What the parts say to each other and to their monitors."""
