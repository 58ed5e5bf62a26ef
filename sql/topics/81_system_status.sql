-- How GBE itself stands: its daemon and its links.

create or replace view gbe.daemon_runs as
select daemon, began, last_seen,
       not stopped and last_seen > now() - interval '15 seconds' as running
from gbe_store.run;

call gbe_store.publish('gbe.daemon_runs', 'Each unbroken stretch in which a daemon was active.', $$
    daemon: Which daemon.
    began: When it became active.
    last_seen: Its last heartbeat.
    running: Whether it is active now: not stopped, and with a heartbeat in the last 15 seconds.
$$);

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
