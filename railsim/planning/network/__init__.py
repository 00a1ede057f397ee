"""Planning a wagon-load network by the model of Kessel: assignment, appraisal and closures."""
