-- PostgreSQL lets anyone run a new function. Here only the roles that a topic names may.
revoke all on all routines in schema gbe, gbe_store from public;
