"""A TDMA interconnect: switching tables, and test frames that know only the tables and the wires."""
