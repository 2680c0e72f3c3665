"""System reliability and Birnbaum importance, from the lives of components."""
