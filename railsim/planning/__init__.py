"""Train assignment, diversion and service network design."""
