-- What is needed to tell a wrong clock from the record, and to undo what was written by one.

-- How far a command has brought the figures, for want of a daemon.
alter table gbe_store.setting add accounted_to timestamptz;

-- NULL for those of release 0.1.0.
alter table gbe_store.recording add entered_at timestamptz;
alter table gbe_store.recording alter entered_at set default now();

-- The clock has leapt on from the end of the record. That is a long stop or a wrong clock, and looks the same.
create table gbe_store.clock_leap (
    id integer generated always as identity primary key,
    last_sure timestamptz not null,
    resumed timestamptz not null,
    -- What the controllers' clocks say of the new time. NULL while none has spoken.
    confirmed boolean,
    votes_closed boolean not null default false
);

-- Sessions that came while the clock was wrong by an amount that nothing tells.
create table gbe_store.untimed_session (like gbe_store.session);
