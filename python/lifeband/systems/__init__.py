"""Structures and fault trees, system reliability, k-of-n life, bundles and availability."""
