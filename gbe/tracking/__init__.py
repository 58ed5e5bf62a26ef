"""Every aid's account, kept in step with the journal."""
