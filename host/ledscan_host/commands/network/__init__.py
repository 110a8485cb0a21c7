"""What the commands do for Ethernet cards, and for walls of them."""
