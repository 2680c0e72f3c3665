"""What drives life: Cox regression and accelerated life tests."""
