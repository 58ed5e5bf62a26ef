-- How GBE itself stands: its links, and the AIS messages that it sends.

create or replace view gbe.link_changes as
select link, at, up from gbe_store.link_event;

call gbe_store.publish('gbe.link_changes', 'Each change of a link, as the active daemon saw it.', $$
    link: The AIS Router, a base station behind it, or a feed.
    at: When it changed. Every link is stated anew when a daemon becomes active.
    up: Whether it is up from then on. NULL if that is not known.
$$);

-- What a daemon last said of a link holds only while that daemon runs.
create or replace view gbe.link_status as
select e.link, case when e.at >= r.began then e.up end as up, e.at as since
from (select distinct on (link) * from gbe_store.link_event order by link, at desc) e
left join (select max(began) as began from gbe.daemon_runs where running) r on true;

call gbe_store.publish('gbe.link_status', 'Each link that a daemon has ever had, now.', $$
    link: The AIS Router, a base station behind it, or a feed.
    up: Whether it is up. NULL if that is not known, as when no daemon runs.
    since: When a daemon last stated it.
$$);

-- Each share is of the step before, so the lowest shows where messages are lost.
create or replace function gbe.ais_losses(first_day date, last_day date) returns table (
    date date, composed bigint, sent bigint, acked bigint, nacked bigint, timed_out bigint, heard bigint,
    delays_too_big bigint, with_safety_text bigint, m12 bigint, m14 bigint,
    sent_share float8, acked_share float8, heard_share float8
)
language sql stable parallel safe as $$
    select c.date, sum(c.composed), sum(c.sent), sum(c.acked), sum(c.nacked), sum(c.timed_out), sum(c.heard),
           sum(c.delays_too_big), sum(c.with_safety_text), sum(c.m12), sum(c.m14),
           gbe_store.share(sum(c.sent), sum(c.composed)), gbe_store.share(sum(c.acked), sum(c.sent)),
           gbe_store.share(sum(c.heard), sum(c.acked))
    from gbe.ais_chain c where c.date between first_day and last_day
    group by rollup (c.date) having count(*) > 0
$$;
comment on function gbe.ais_losses is
    'How far all aids'' synthetic AIS messages got: a row for each day, and their total with a NULL date.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.ais_losses');
