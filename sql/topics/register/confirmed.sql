-- A file can be older than a command, so an import leaves alone what a controller has confirmed.

-- Takes such columns out of the entries that gbe_store.stage_entries has staged, and says so.
create or replace procedure gbe_store.keep_confirmed()
language plpgsql as $$
begin
    with latest as (
        select distinct on (c.aton_id, c.verb) c.aton_id, c.id, c.finished_at, c.arguments[1] as value,
               case c.verb when 'set-interval' then 'interval_s' else 'guard_radius_m' end as name
        from gbe_store.command c
        where c.state = 'done' and c.verb in ('set-interval', 'set-guard-ring')
          and c.aton_id in (select id from pg_temp.gbe_entry)
        order by c.aton_id, c.verb, c.finished_at desc, c.id desc
    ), kept as (
        select e.place, jsonb_object_agg(l.name, x.stored) as columns, array_agg(l.name) as names,
               jsonb_object_agg(l.name, format(
                   'stays %s, which the controller confirmed in command %s; to make it %s, send a command '
                   'or change this aid singly', x.stored, l.id, x.wanted)) filter (where x.stored <> x.wanted) as said
        from pg_temp.gbe_entry e
        join latest l on l.aton_id = e.id
        cross join lateral (select to_jsonb(e.stored) -> l.name, to_jsonb(e.wanted) -> l.name) as x (stored, wanted)
        where e.problems = '{}' and e.given ? l.name and x.stored = to_jsonb(l.value::numeric)
          -- What one controller confirmed says nothing of the next.
          and (e.wanted).serial = (e.stored).serial
          and not exists (
              select from gbe_store.aton_history h
              where h.aton_id = e.id and h.serial is distinct from (e.stored).serial and h.valid_from <= now() and h.valid_from >= (
                  select max(valid_from) from gbe_store.aton_history where aton_id = e.id and valid_from <= l.finished_at))
        group by e.place
    )
    update pg_temp.gbe_entry e
    set wanted = jsonb_populate_record(e.wanted, k.columns), given = e.given - k.names, kept = e.kept || coalesce(k.said, '{}')
    from kept k where k.place = e.place;
end
$$;
