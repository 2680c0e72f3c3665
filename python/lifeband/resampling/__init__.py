"""The bootstrap, the jackknife and U-statistics."""
