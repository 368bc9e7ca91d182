"""Audio files in and out, and the breaks and kits made from them."""
