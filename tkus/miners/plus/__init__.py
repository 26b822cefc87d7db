"""TKUS+: optimistic passes over compact projections, on threads or on a cluster."""
