-- The log of a watch: what became of each alarm at the time, and the notes that one officer leaves for the next.

-- Each row also holds the alarm as it stood then, which the next change is compared with.
create table gbe_store.alarm_event (
    id bigint generated always as identity primary key,
    alarm_id bigint not null references gbe_store.alarm on delete cascade,
    -- When GBE learnt of it, and when it happened to the aid.
    at timestamptz not null,
    took_effect timestamptz,
    event text not null check (event in ('raised', 'reopened', 'ended', 'withdrawn', 'merged', 'restored', 'moved')),
    text text not null,
    began timestamptz not null,
    last_began timestamptz not null,
    ended timestamptz,
    withdrawn boolean not null
);
create index on gbe_store.alarm_event (alarm_id, id);
create index on gbe_store.alarm_event (at);

-- Earlier releases kept only an alarm's newest state, so this is all that is known of its past.
insert into gbe_store.alarm_event (alarm_id, at, took_effect, event, text, began, last_began, ended, withdrawn)
select m.id, e.at, e.took_effect, e.event, e.text, m.began, coalesce(m.last_began, m.began), m.ended, m.withdrawn
from gbe_store.alarm m,
lateral (values (1, m.raised_at, m.began, 'raised', m.detail),
                (2, case when m.occurrences > 1 and m.last_began > m.raised_at then m.last_began end, m.last_began,
                 'reopened', m.detail),
                (3, case when m.ended is not null then greatest(m.ended, m.raised_at) end,
                 case when not m.withdrawn then m.ended end, case when m.withdrawn then 'withdrawn' else 'ended' end, '')
        ) as e (place, at, took_effect, event, text)
where m.live and m.under_alarm_id is null and e.at is not null
order by m.id, e.place;

create table gbe_store.watch_note (
    id integer generated always as identity primary key,
    at timestamptz not null default now(),
    author text not null,
    text text not null,
    withdrawn_at timestamptz
);

create table gbe_store.watch_note_signature (
    note_id integer not null references gbe_store.watch_note,
    reader text not null,
    at timestamptz not null default now(),
    primary key (note_id, reader)
);

-- The log reads each trail by time.
create index on gbe_store.aton_change (at);
create index on gbe_store.aton_history (entered_at) where valid_from = '-infinity';
create index on gbe_store.out_of_service_change (at);
create index on gbe_store.command (asked_at);
create index on gbe_store.command (finished_at);
