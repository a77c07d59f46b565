"""Booking: the ledger checks a placement against the constraints, counts it, and turns it into a record."""
