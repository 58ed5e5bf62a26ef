-- Each message has its own time for a retry, so that one which fails holds up no other.

alter table gbe_store.notification
    add retry_at timestamptz,
    -- The receiver asked for a pause, so nothing at all goes to its destination before retry_at.
    add throttled boolean not null default false,
    -- Until when a silence holds it, or last did.
    add held_until timestamptz;
create index on gbe_store.notification (finished_at) where state = 'given_up';
