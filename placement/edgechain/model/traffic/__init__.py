"""What steering adds to the placement problem: sidecars, gateways, and the packets that chains claim."""
