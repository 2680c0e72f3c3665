"""Critical values, scales, and exact and second-order limits."""
