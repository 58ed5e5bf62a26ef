-- The register, the journal, and what the accounting works out from them.
-- Tables live in gbe_store. Users and scripts see only the views and functions of schema gbe.

create table gbe_store.setting (
    only_row boolean primary key default true check (only_row),
    time_zone text not null default 'UTC',
    -- The journal before this midnight has been dropped, so earlier days cannot be worked out again.
    journal_floor timestamptz
);
insert into gbe_store.setting default values;

-- The register ---------------------------------------------------------------------------------------

create table gbe_store.aton (
    id integer generated always as identity primary key,
    number text not null unique check (number <> '' and length(number) <= 64),
    name text not null check (name <> '' and length(name) <= 200),
    latitude double precision not null check (latitude between -90 and 90),
    longitude double precision not null check (longitude between -180 and 180),
    floating boolean not null default false,
    light text not null default 'night' check (light in ('night', 'always', 'none')),
    flashers text not null default '1' check (flashers ~ '^[1-9][0-9]?([|+][1-9][0-9]?)*$'),
    -- NULL stands for the default: yes for a floating aid with a controller.
    heel_sensor boolean,
    interval_s integer not null default 180 check (interval_s between 1 and 604800),
    guard_radius_m double precision not null default 50 check (guard_radius_m > 0 and guard_radius_m <= 100000),
    category smallint check (category between 1 and 3),
    "group" text check ("group" <> '' and length("group") <= 200),
    serial text check (serial <> '' and length(serial) <= 64),
    key text check (key <> ''),
    ais text check (ais in ('synthetic', 'virtual', 'real')),
    mmsi integer check (mmsi between 1 and 999999999),
    aid_type smallint check (aid_type between 0 and 31),
    width_m smallint check (width_m between 0 and 126),
    retired boolean not null default false,
    constraint ais_needs_mmsi check (ais is null or mmsi is not null),
    -- Deferrable, so that one statement can swap two aids' controllers.
    constraint serial_in_use exclude (serial with =) where (not retired) deferrable,
    constraint mmsi_in_use exclude (mmsi with =) where (not retired) deferrable
);

-- Every state that an aid's entry has had, the present one included. Triggers keep it. Keys stay out.
create table gbe_store.aton_history (
    aton_id integer not null references gbe_store.aton,
    valid_from timestamptz not null,
    changed_by text not null,
    name text not null,
    latitude double precision not null,
    longitude double precision not null,
    floating boolean not null,
    light text not null,
    flashers text not null,
    heel_sensor boolean not null,
    interval_s integer not null,
    guard_radius_m double precision not null,
    category smallint,
    "group" text,
    serial text,
    ais text,
    mmsi integer,
    aid_type smallint,
    width_m smallint,
    retired boolean not null,
    primary key (aton_id, valid_from)
);

create table gbe_store.out_of_service (
    id integer generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    kind text not null check (kind in ('discontinued', 'seasonal')),
    began timestamptz not null,
    ended timestamptz check (ended > began),
    reason text not null,
    entered_by text not null,
    entered_at timestamptz not null default now(),
    closing_comment text,
    ended_by text
);
create index on gbe_store.out_of_service (aton_id, began);

-- What each aid's controller has said it runs.
create table gbe_store.firmware_history (
    aton_id integer not null references gbe_store.aton,
    since timestamptz not null,
    firmware text not null,
    primary key (aton_id, since)
);

-- The journal ----------------------------------------------------------------------------------------
-- Partitioned by month. The default partitions mean that no write ever waits for, or lacks, its month.
-- There are no foreign keys: aids are retired and never deleted, and the check would cost every session.

create sequence gbe_store.session_id;

create table gbe_store.session (
    id bigint not null,
    arrived timestamptz not null,
    -- The span of the reports that it brought.
    first_report timestamptz,
    last_report timestamptz,
    -- The server's clock less the controller's.
    clock_offset_ms bigint not null,
    aton_id integer not null,
    -- Equal for copies of one session, so that a replay can tell what is stored already.
    fingerprint integer not null,
    statuses smallint not null,
    unreadable smallint not null,
    -- The controller's protocol version. NULL for an AIS message.
    version smallint,
    completed boolean not null,
    replayed boolean not null,
    -- From its newest report. The counts need them even if a later session replaces that report.
    flashers text,
    position text,
    raw bytea not null
) partition by range (arrived);
create index on gbe_store.session (aton_id, arrived);
create index on gbe_store.session using brin (id) with (autosummarize = on, pages_per_range = 32);
create table gbe_store.session_other partition of gbe_store.session default;

create table gbe_store.report (
    time timestamptz not null,
    arrived timestamptz not null,
    fix_time timestamptz,
    latitude double precision,
    longitude double precision,
    aton_id integer not null,
    volts real,
    temperature_c real,
    heel_deg real,
    -- 0 for a controller's status, or the AIS message number.
    source smallint not null,
    heel_alert boolean,
    -- These three are NULL when the message does not carry that fact.
    flashers text,
    position text check (position in ('IN', 'OUT', 'NOFIX', '')),
    flags text,
    racon text check (racon in ('unmonitored', 'working', 'error')),
    primary key (aton_id, time, source)
) partition by range (time);
create table gbe_store.report_other partition of gbe_store.report default;

-- The spans of replayed recordings. Before GBE first ran, only these are monitored.
create table gbe_store.recording (
    began timestamptz not null,
    ended timestamptz not null check (ended >= began),
    primary key (began, ended)
);

-- The accountant -------------------------------------------------------------------------------------

-- Who may write the figures: the holder of the latest term.
create table gbe_store.lease (
    only_row boolean primary key default true check (only_row),
    term bigint not null default 0,
    last_daemon text,
    -- Every live session up to this id is reflected in aton_state.
    accounted_session_id bigint not null default 0,
    flushed_at timestamptz
);
insert into gbe_store.lease default values;

-- Aids whose entry or past has changed, for the accountant to take up.
create table gbe_store.pending_change (
    id bigint generated always as identity primary key,
    aton_id integer not null,
    since timestamptz not null,
    -- Whether a replay has added to its journal.
    replayed boolean not null default false
);

-- Unbroken stretches in which a daemon was active and could write.
create table gbe_store.run (
    id bigint generated always as identity primary key,
    daemon text not null,
    began timestamptz not null,
    last_seen timestamptz not null check (last_seen >= began),
    stopped boolean not null default false
);

create table gbe_store.uptime_day (
    date date primary key,
    uptime_ms integer not null default 0,
    uptime_correction_ms integer not null default 0
);

-- Where each aid's accounting stands, and what that means now. Each *_until is when the fact goes stale.
create table gbe_store.aton_state (
    aton_id integer primary key references gbe_store.aton,
    last_contact timestamptz,
    contact_until timestamptz,
    last_report timestamptz,
    light text,
    light_until timestamptz,
    heel text,
    heel_until timestamptz,
    location text,
    location_until timestamptz,
    latitude double precision,
    longitude double precision,
    fix_time timestamptz,
    volts real,
    temperature_c real,
    heel_deg real,
    racon text,
    -- Set while the figures from this moment on wait to be worked out again.
    late_since timestamptz,
    last_session_id bigint not null,
    ledger bytea not null
) with (fillfactor = 45);

-- Each aid's ledger at a midnight: where re-accounting starts from.
create table gbe_store.opening (
    aton_id integer not null,
    midnight timestamptz not null,
    ledger bytea not null,
    primary key (aton_id, midnight)
);

-- The figures ----------------------------------------------------------------------------------------

create table gbe_store.day (
    aton_id integer not null references gbe_store.aton,
    date date not null,

    -- Worked out from the journal. Flushes and replays overwrite these.
    light_mode text,
    dark_end timestamptz,
    dark_start timestamptz,
    light_on timestamptz,
    light_off timestamptz,
    multiple_cycles boolean not null default false,
    monitored_ms integer not null default 0,
    service_ms integer not null default 0,
    -- The parts of service_ms and monitored_ms to which heel and location apply.
    heel_service_ms integer not null default 0,
    floating_ms integer not null default 0,
    light_down_ms integer not null default 0,
    light_unknown_ms integer not null default 0,
    heel_alert_ms integer not null default 0,
    heel_unknown_ms integer not null default 0,
    off_position_ms integer not null default 0,
    location_unknown_ms integer not null default 0,
    no_contact_ms integer not null default 0,
    -- Time out of service, which is no part of monitored_ms; and of the discontinued time, the
    -- parts in which the light would have been owed and in which the aid was a floating one.
    seasonal_ms integer not null default 0,
    discontinued_ms integer not null default 0,
    discontinued_service_ms integer not null default 0,
    discontinued_floating_ms integer not null default 0,
    sessions_begun integer not null default 0,
    sessions_readable integer not null default 0,
    sessions_no_fix integer not null default 0,
    sessions_off_position integer not null default 0,
    missing_flashers integer not null default 0,

    -- Counted by the broadcaster.
    ais_sent integer not null default 0,
    ais_unsent integer not null default 0,
    ais_acked integer not null default 0,
    ais_nacked integer not null default 0,
    ais_timed_out integer not null default 0,
    ais_delays integer not null default 0,
    ais_delays_too_big integer not null default 0,
    ais_delay_sum_ms bigint not null default 0,
    ais_delay_square_sum_ms2 double precision not null default 0,
    ais_with_safety_text integer not null default 0,
    ais_m12 integer not null default 0,
    ais_m14 integer not null default 0,
    ais_heard integer not null default 0,
    no_ais_ms integer not null default 0,

    -- Entered by users, and subtracted. No flush or replay touches these.
    light_down_correction_ms integer not null default 0,
    light_unknown_correction_ms integer not null default 0,
    heel_alert_correction_ms integer not null default 0,
    heel_unknown_correction_ms integer not null default 0,
    off_position_correction_ms integer not null default 0,
    location_unknown_correction_ms integer not null default 0,
    needs_review boolean not null default false,

    primary key (aton_id, date),
    constraint durations_fit check (
        least(light_down_ms, light_unknown_ms, heel_alert_ms, heel_unknown_ms,
              off_position_ms, location_unknown_ms, no_contact_ms) >= 0
        and light_down_ms + light_unknown_ms <= service_ms
        and heel_alert_ms + heel_unknown_ms <= heel_service_ms
        and off_position_ms + location_unknown_ms <= floating_ms
        and heel_service_ms <= service_ms
        and greatest(service_ms, floating_ms, no_contact_ms) <= monitored_ms
    )
);
create index on gbe_store.day (date);

-- A stretch of time in which something was wrong with an aid. Re-accounting rewrites these.
create table gbe_store.episode (
    aton_id integer not null references gbe_store.aton,
    kind text not null,
    began timestamptz not null,
    ended timestamptz check (ended >= began),
    -- When GBE had what it needed to know of it.
    known_at timestamptz not null,
    -- How much of it counts in the day's figures: for a light, only its service time.
    counted_ms bigint not null,
    alarm_id bigint,
    primary key (aton_id, kind, began)
);

-- What duty officers were told. An alarm outlives its episode: late data can withdraw it, not erase it.
create table gbe_store.alarm (
    id bigint generated always as identity primary key,
    aton_id integer not null references gbe_store.aton,
    kind text not null,
    began timestamptz not null,
    raised_at timestamptz not null,
    ended timestamptz,
    withdrawn boolean not null default false,
    -- False for what a replay found.
    live boolean not null,
    acknowledged_at timestamptz,
    acknowledged_by text,
    out_of_service_id integer references gbe_store.out_of_service
);
create index on gbe_store.alarm (aton_id, began);
create index on gbe_store.alarm (began) where ended is null;

create table gbe_store.alarm_comment (
    id bigint generated always as identity primary key,
    alarm_id bigint not null references gbe_store.alarm,
    at timestamptz not null default now(),
    author text not null,
    comment text not null
);
create index on gbe_store.alarm_comment (alarm_id);

-- The AIS chain --------------------------------------------------------------------------------------

-- Aids whose last SNME failed, and the moment up to which no_ais_ms has been counted.
create table gbe_store.ais_failure (
    aton_id integer primary key references gbe_store.aton,
    counted_to timestamptz not null
);

-- The first confirmed broadcast of each warning.
create table gbe_store.safety_broadcast (
    aton_id integer not null references gbe_store.aton,
    kind text not null check (kind in ('light_down', 'off_position')),
    acked_at timestamptz not null,
    primary key (aton_id, kind, acked_at)
);

-- Each change of a link, as the active daemon saw it. It states every link anew when a run begins.
-- A NULL `up` means not known, as for a base station behind a router that is itself out of reach.
create table gbe_store.link_event (
    link text not null,
    at timestamptz not null,
    up boolean,
    primary key (link, at)
);

-- Aids that a feed or a recording carried, and the register does not know.
create table gbe_store.heard_aid (
    mmsi integer primary key,
    name text,
    aid_type smallint,
    latitude double precision,
    longitude double precision,
    virtual boolean not null,
    first_heard timestamptz not null,
    last_heard timestamptz not null
);

-- What the daemon sends, many rows to a statement ----------------------------------------------------

create type gbe_store.day_totals as (
    aton_id integer, date date, light_mode text, dark_end timestamptz, dark_start timestamptz,
    light_on timestamptz, light_off timestamptz, multiple_cycles boolean, monitored_ms integer, service_ms integer,
    heel_service_ms integer, floating_ms integer, light_down_ms integer, light_unknown_ms integer,
    heel_alert_ms integer, heel_unknown_ms integer, off_position_ms integer, location_unknown_ms integer,
    no_contact_ms integer, seasonal_ms integer, discontinued_ms integer, discontinued_service_ms integer,
    discontinued_floating_ms integer, sessions_begun integer, sessions_readable integer, sessions_no_fix integer,
    sessions_off_position integer, missing_flashers integer
);

create type gbe_store.ais_totals as (
    aton_id integer, date date, sent integer, unsent integer, acked integer, nacked integer, timed_out integer,
    delays integer, delays_too_big integer, delay_sum_ms bigint, delay_square_sum_ms2 double precision,
    with_safety_text integer, m12 integer, m14 integer, heard integer, no_ais_ms integer
);

create type gbe_store.found_episode as (
    aton_id integer, kind text, began timestamptz, known_at timestamptz, counted_ms bigint, ended timestamptz,
    alarming boolean, live boolean
);

-- A save replaces what was stored of an aid from `since` on: its episodes and, if `rebuilt`, its days.
create type gbe_store.rewrite as (aton_id integer, since timestamptz, rebuilt boolean);
