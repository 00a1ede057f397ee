"""Other simulators, given the lines and trains that railsim is timed on."""
