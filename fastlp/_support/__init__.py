"""What the other packages share. Nothing here imports them."""
