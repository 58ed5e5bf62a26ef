"""`gbe replay`: recorded traffic into the journal."""
