-- Alarms that are regrouped when their episodes change, and what the ledger saves beside a day's totals.

create index on gbe_store.stretch (aton_id, ended);
create index on gbe_store.episode (aton_id) where ended is null;

alter type gbe_store.day_totals
    add attribute off_position_service_ms integer,
    add attribute location_unknown_service_ms integer,
    add attribute daymark_down_ms integer,
    add attribute daymark_unknown_ms integer,
    add attribute daymark_only_down_ms integer,
    add attribute daymark_only_lost_ms integer;

-- The reported faults that have had a part in it.
alter table gbe_store.episode add fault_ids integer[] not null default '{}';
alter type gbe_store.found_episode add attribute fault_ids integer[];

-- How the alarm stood when it was acknowledged.
alter table gbe_store.acknowledgement
    add occurrences integer,
    add last_began timestamptz,
    add ended timestamptz;

alter table gbe_store.alarm
    -- Those of its episodes. A withdrawn alarm keeps them.
    add fault_ids integer[] not null default '{}',
    -- A moment of the trouble that it was raised for. If its episodes fall apart, it stays with the part that holds
    -- this moment. NULL stands for `began`.
    add anchor timestamptz,
    -- For an alarm that was withdrawn because its episodes joined another's.
    add merged_into bigint references gbe_store.alarm,
    -- Its latest acknowledgement, unless that was handed back. acknowledged_at is set only while that holds.
    add acknowledgement_id bigint references gbe_store.acknowledgement;

update gbe_store.alarm m set acknowledgement_id = latest.id
from (select alarm_id, max(id) as id from gbe_store.acknowledgement group by alarm_id) latest
where latest.alarm_id = m.id and m.acknowledged_at is not null;

-- What earlier releases took for acknowledged stays so.
alter table gbe_store.acknowledgement disable trigger user;
update gbe_store.acknowledgement k
set (occurrences, last_began, ended) = (m.occurrences, coalesce(m.last_began, m.began), m.ended)
from gbe_store.alarm m where m.acknowledgement_id = k.id;
alter table gbe_store.acknowledgement enable trigger user;

-- Earlier releases named an episode's faults only in its detail, as in "reported: unlit (fault 7)".
update gbe_store.episode
set fault_ids = array(select distinct found[1]::integer from regexp_matches(detail, '\(fault (\d+)\)', 'g') found order by 1)
where detail like 'reported: %';
update gbe_store.alarm
set fault_ids = array(select distinct found[1]::integer from regexp_matches(detail, '\(fault (\d+)\)', 'g') found order by 1)
where detail like 'reported: %';

-- Stored days lack their stretches, and were judged by the old rules.
insert into gbe_store.pending_change (aton_id, since, replayed)
select aton_id, '-infinity', true from gbe_store.aton_state;
