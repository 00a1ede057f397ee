"""One public function for each question that railsim answers."""
