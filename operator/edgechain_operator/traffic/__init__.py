"""Steers packets: from stored placements to courses, from courses to tables, and from tables to the forwarders."""
