-- The authority's list of causes, and the failures that each has caused.

create or replace view gbe.causes as
select id, name, withdrawn from gbe_store.cause;

call gbe_store.publish('gbe.causes', 'The causes that an outage can be given.', $$
    id: The cause's number, which a new name leaves as it is.
    name: Its name.
    withdrawn: Whether it is no longer offered. The outages that have it keep it.
$$);

create or replace function gbe_store.cause_named(wanted text) returns gbe_store.cause
language plpgsql stable as $$
declare
    cause gbe_store.cause;
begin
    select * into cause from gbe_store.cause where lower(name) = lower(btrim(wanted));
    if not found then
        raise exception 'there is no cause %', quote_nullable(wanted)
            using hint = format('There are: %s.', (select string_agg(name, ', ' order by name) from gbe_store.cause where not withdrawn));
    end if;
    return cause;
end
$$;

create or replace function gbe_store.cause_name(typed text) returns text
language plpgsql immutable as $$
begin
    typed := gbe_store.typed_text('name', regexp_replace(typed, '\s+', ' ', 'g'), 100);
    if typed is null then
        raise exception 'a cause needs a name';
    end if;
    return typed;
end
$$;

create or replace function gbe.change_cause(cause text, name text = null, withdrawn boolean = null) returns void
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    was gbe_store.cause;
    changed gbe_store.cause;
begin
    call gbe_store.keep_writers_out('work');
    was := gbe_store.cause_named(cause);
    changed := (was.id, gbe_store.cause_name(coalesce(name, was.name)), coalesce(withdrawn, was.withdrawn));
    if exists (select from gbe_store.cause c where lower(c.name) = lower(changed.name) and c.id <> was.id) then
        raise exception 'there is already a cause %', quote_literal(changed.name);
    end if;
    update gbe_store.cause c set (name, withdrawn) = (changed.name, changed.withdrawn) where c.id = was.id;
    call gbe_store.note_work_change('cause', null, to_jsonb(was) - 'id', to_jsonb(changed) - 'id', '');
end
$$;
comment on function gbe.change_cause is 'Renames a cause, also on the outages that have it, or withdraws it from the list, or restores it.';

create or replace function gbe.add_cause(name text) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    wanted constant text := gbe_store.cause_name(name);
begin
    call gbe_store.keep_writers_out('work');
    if exists (select from gbe_store.cause c where lower(c.name) = lower(wanted)) then
        perform gbe.change_cause(wanted, withdrawn => false);
    else
        insert into gbe_store.cause (name) values (wanted);
        call gbe_store.note_work_change('cause', null, null, jsonb_build_object('name', wanted), '');
    end if;
    return (gbe_store.cause_named(wanted)).id;
end
$$;
comment on function gbe.add_cause is 'Adds a cause to the list, or restores a withdrawn one, and returns its id.';

create or replace function gbe.causes_between(first_day date, last_day date, numbers text[] = null)
returns table (
    cause text, figure text, clock text, failures integer, aids integer, down_h float8, mtbf_h float8, mttr_h float8,
    report_h float8, respond_h float8, prepare_h float8, travel_h float8, repair_h float8, total_h float8
)
language sql stable security definer set search_path = '' set jit = off as $$
    with failure as (
        -- A failure that time out of service interrupted is one failure, with the latest cause that a part was given.
        select aton_id, kind, min(began) as began, sum(counted_ms) as counted_ms,
               (array_agg(cause order by began desc) filter (where cause is not null))[1] as cause
        from (select f.*, j.cause, count(*) filter (where not f.resumed) over (
                         partition by f.aton_id, f.kind order by f.began rows unbounded preceding) as place
              from gbe_store.failure f left join gbe_store.job j on j.alarm_id = f.alarm_id) f
        where place > 0 group by aton_id, kind, place
    ), repair as materialized (
        select * from gbe.repairs
    ), fleet as materialized (
        select figure, clock, gbe_store.hours(up_ms) as up_h from gbe.reliability_between(first_day, last_day, '{fleet}', 0.95, numbers)
    )
    select f.cause, t.figure, t.clock, count(*)::integer, count(distinct f.aton_id)::integer,
           gbe_store.hours(sum(f.counted_ms)), t.up_h / count(*), gbe_store.hours(avg(f.counted_ms)),
           avg(p.report_h), avg(p.respond_h), avg(p.prepare_h), avg(p.travel_h), avg(p.repair_h), avg(p.total_h)
    from gbe_store.day_range(first_day, last_day) r
    join failure f on f.began >= r.since and f.began < r.until
    join gbe_store.aton a on a.id = f.aton_id
    join fleet t on t.figure = case f.kind when 'light_down' then 'light' else 'location' end
    left join repair p on (p.number, p.kind, p.began) = (a.number, f.kind, f.began)
    where numbers is null or a.number in (select unnest(numbers))
    group by f.cause, t.figure, t.clock, t.up_h
    order by t.figure, 6 desc nulls last, f.cause
$$;
comment on function gbe.causes_between is
    'The failures that began on these days, by cause, with their MTBF, MTTR and the mean parts of their repairs. A NULL cause was not given.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.causes_between');
call gbe_store.allow('gbe_admin', 'execute on function gbe.add_cause, gbe.change_cause');
