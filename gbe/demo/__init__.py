"""`gbe demo`: the whole system on simulated aids."""
