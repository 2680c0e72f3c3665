"""The life of like parts in series, in parallel or as k of n."""
