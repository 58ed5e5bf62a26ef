-- Entering, ending, changing and withdrawing faults.

insert into gbe_store.write_gate values ('fault') on conflict do nothing;
create or replace trigger pass_write_gate before insert or update or delete on gbe_store.fault
    for each statement execute function gbe_store.pass_write_gate();

-- What users see and can change of a fault. What is NULL is left out.
create or replace function gbe_store.fault_values(fault gbe_store.fault) returns jsonb
language plpgsql stable set timezone = 'UTC' as $$
begin
    return jsonb_strip_nulls(coalesce(to_jsonb(fault), '{}') - '{id,aton_id,as_imported}'::text[] || jsonb_build_object(
        'number', (select number from gbe_store.aton where id = fault.aton_id), 'comment', nullif(fault.comment, '')));
end
$$;

-- The keys in which two objects differ, with the values of the first.
create or replace function gbe_store.differing(one jsonb, other jsonb) returns jsonb
language plpgsql immutable as $$
begin
    return (select coalesce(jsonb_object_agg(key, one -> key), '{}') from jsonb_object_keys(one || other) as key
            where one -> key is distinct from other -> key);
end
$$;

-- A time without an offset is read in the session's zone, which callers set to the database's.
create or replace function gbe_store.fault_with(fault gbe_store.fault, columns jsonb) returns gbe_store.fault
language plpgsql stable as $$
begin
    fault := jsonb_populate_record(fault, columns);
    fault.began := date_trunc('milliseconds', fault.began);
    fault.ended := date_trunc('milliseconds', fault.ended);
    fault.reported := date_trunc('milliseconds', fault.reported);
    fault.last_seen_working := date_trunc('milliseconds', fault.last_seen_working);
    -- A form gives whole minutes, so a time in the minute in which the fault began is not before it.
    if fault.ended = date_trunc('minute', fault.began) then
        fault.ended := fault.began;
    end if;
    if fault.reported = date_trunc('minute', fault.began) then
        fault.reported := fault.began;
    end if;
    fault.withdrawn := coalesce(fault.withdrawn, false);
    fault.source := case when fault.source ~ '\S' then fault.source end;
    fault.comment := coalesce(fault.comment, '');
    return fault;
end
$$;

create or replace function gbe_store.fault_time_problem(moment timestamptz) returns text
language sql volatile
return case when moment > clock_timestamp() then moment || ' is in the future'
            when moment < '1970-01-01Z' then moment || ' is before 1970' end;

-- Column to cause.
create or replace function gbe_store.fault_problems(fault gbe_store.fault) returns jsonb
language plpgsql as $$
declare
    problems jsonb := jsonb_strip_nulls(jsonb_build_object(
        'kind', case when not exists (select from gbe.fault_kinds where kind = fault.kind) then format(
            '%s is not one of %s', quote_nullable(fault.kind), (select string_agg(kind, ', ') from gbe.fault_kinds)) end,
        'began', case when fault.began is null then 'a time is required' else gbe_store.fault_time_problem(fault.began) end,
        'ended', gbe_store.fault_time_problem(fault.ended),
        'reported', gbe_store.fault_time_problem(fault.reported),
        'last_seen_working', gbe_store.fault_time_problem(fault.last_seen_working),
        'source', case when length(fault.source) > 200 then 'it may have 200 characters' end));
begin
    if problems ? 'began' then
        return problems;
    end if;
    return jsonb_strip_nulls(jsonb_build_object(
        'ended', case when fault.ended < fault.began
                      then format('%s is before the fault began, at %s', fault.ended, fault.began) end,
        'reported', case when fault.reported < fault.began
                         then format('%s is before the fault began, at %s', fault.reported, fault.began) end,
        'last_seen_working', case when fault.last_seen_working > fault.began
                                  then format('%s is after the fault began, at %s', fault.last_seen_working, fault.began) end
    )) || problems;
end
$$;

-- A new fault gets the next free id, and the sequence follows only at the commit. So a preview uses up no ids.
create or replace function gbe_store.advance_fault_ids() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    perform setval('gbe_store.fault_id_seq', new.id) from gbe_store.fault_id_seq where last_value <= new.id;
    return null;
end
$$;

drop trigger if exists advance_ids on gbe_store.fault;
create constraint trigger advance_ids after insert on gbe_store.fault initially deferred
    for each row execute function gbe_store.advance_fault_ids();

-- Stores sound faults with their trail, and returns their ids. One without an id is new.
create or replace function gbe_store.save_faults(faults gbe_store.fault[], reason text) returns integer[]
language plpgsql set jit = off as $$
declare
    author text := gbe_store.actor();
    journal_floor timestamptz := (select journal_floor from gbe_store.setting);
begin
    call gbe_store.keep_writers_out('fault');
    faults := array(
        select jsonb_populate_record(f, jsonb_build_object('id', coalesce(
            f.id, (select coalesce(max(id), 0) from gbe_store.fault)
                  + count(*) filter (where f.id is null) over (rows unbounded preceding))))
        from unnest(faults) f);

    with pair as materialized (
        select w.id, f.id is null as is_new, gbe_store.fault_values(f) as former, gbe_store.fault_values(w) as wanted,
               k.aton_ids, coalesce(k.dates, '{}') as dates
        from unnest(faults) w left join gbe_store.fault f using (id)
        cross join lateral (
            select array_agg(r.aton_id), array_agg(r.date) from gbe_store.days_out_of_reach(f, w) r
            where least(f.last_seen_working, f.began, w.last_seen_working, w.began) < journal_floor
        ) as k (aton_ids, dates)
    ), stored as (
        insert into gbe_store.fault overriding system value select * from unnest(faults)
        on conflict (id) do update set (
            aton_id, kind, last_seen_working, began, ended, reported, withdrawn, source, comment, external_id, as_imported
        ) = (
            excluded.aton_id, excluded.kind, excluded.last_seen_working, excluded.began, excluded.ended,
            excluded.reported, excluded.withdrawn, excluded.source, excluded.comment, excluded.external_id,
            excluded.as_imported)
    ), marked as (
        update gbe_store.day d set needs_review = true
        where (d.aton_id, d.date) in (select unnest(aton_ids), unnest(dates) from pair) and not d.needs_review
    )
    insert into gbe_store.fault_change (author, fault_id, action, before, after, comment, days_kept)
    select author, p.id,
           case when p.is_new then 'added'
                when p.wanted -> 'withdrawn' > p.former -> 'withdrawn' then 'withdrawn'
                when p.wanted -> 'withdrawn' < p.former -> 'withdrawn' then 'restored'
                when p.wanted ? 'ended' and not p.former ? 'ended' then 'ended'
                else 'changed' end,
           case when p.is_new then '{}' else gbe_store.differing(p.former, p.wanted) end,
           case when not p.is_new then gbe_store.differing(p.wanted, p.former)
                when p.wanted -> 'withdrawn' = 'true' then p.wanted else p.wanted - 'withdrawn' end,
           reason, array(select distinct unnest(p.dates) order by 1)
    from pair p where p.former <> p.wanted order by p.id;
    return array(select id from unnest(faults));
end
$$;

-- The SET clause undoes the change of zone on return.
create or replace function gbe_store.enter_fault(former gbe_store.fault, columns jsonb, comment text) returns integer
language plpgsql set timezone = 'UTC' as $$
declare
    reason text := gbe_store.required_comment(comment);
    wanted gbe_store.fault;
    problems text;
begin
    perform set_config('timezone', gbe.time_zone(), true);
    wanted := gbe_store.fault_with(former, columns);
    if columns ? 'number' then
        if exists (select from gbe_store.leading_line l where l.number = columns ->> 'number') then
            raise exception '% is a leading line', quote_literal(columns ->> 'number')
                using hint = 'Enter the fault for one of its members.';
        end if;
        wanted.aton_id := gbe_store.aton_id(columns ->> 'number');
    end if;
    problems := (select string_agg(key || ': ' || value, '; ') from jsonb_each_text(gbe_store.fault_problems(wanted)));
    if problems is not null then
        raise exception '%', problems;
    elsif gbe_store.fault_values(wanted) = gbe_store.fault_values(former) then
        raise exception 'that changes nothing in fault %', former.id;
    end if;
    return (gbe_store.save_faults(array[wanted], reason))[1];
end
$$;

create or replace function gbe_store.locked_fault(fault_id integer) returns gbe_store.fault
language plpgsql as $$
declare
    fault gbe_store.fault;
begin
    call gbe_store.keep_writers_out('fault');
    select * into fault from gbe_store.fault where id = fault_id for no key update;
    if not found then
        raise exception 'there is no fault %', fault_id;
    end if;
    return fault;
end
$$;

create or replace function gbe.add_fault(
    number text, kind text, comment text, began timestamptz = null, ended timestamptz = null,
    reported timestamptz = null, last_seen_working timestamptz = null, source text = null
) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    moment timestamptz := gbe_store.status_time(null);
begin
    if began is null and least(ended, reported) < moment then
        raise exception 'began: a fault that ended or was reported earlier cannot begin now'
            using hint = 'Say when it began.';
    end if;
    return gbe_store.enter_fault(null, jsonb_build_object(
        'number', number, 'kind', kind, 'comment', comment, 'began', coalesce(began, moment), 'ended', ended,
        'reported', coalesce(reported, moment), 'last_seen_working', last_seen_working, 'source', source), comment);
end
$$;
comment on function gbe.add_fault is
    'Enters a fault, and returns its id. began and reported are now unless given. See gbe.fault_notes afterwards.';

create or replace function gbe.end_fault(fault_id integer, comment text, at timestamptz = null) returns void
language plpgsql security definer set search_path = '' as $$
declare
    fault gbe_store.fault := gbe_store.locked_fault(fault_id);
begin
    if fault.withdrawn then
        raise exception 'fault % is withdrawn', fault_id;
    elsif fault.ended is not null then
        raise exception 'fault % has already ended', fault_id using hint = 'Change it to give another time.';
    end if;
    perform gbe_store.enter_fault(fault, jsonb_build_object('ended', gbe_store.status_time(at)), comment);
end
$$;
comment on function gbe.end_fault is 'Records that a fault was put right, now or at an earlier time.';

create or replace function gbe.change_fault(fault_id integer, columns jsonb, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    changeable constant text[] := '{number,kind,began,ended,reported,last_seen_working,source,comment,withdrawn}';
begin
    if jsonb_typeof(columns) is distinct from 'object' then
        raise exception 'the columns must be a JSON object, such as {"kind": "missing"}';
    elsif columns - changeable <> '{}' then
        raise exception '% cannot be changed', (select min(quote_literal(k)) from jsonb_object_keys(columns - changeable) k)
            using hint = format('The columns are %s.', array_to_string(changeable, ', '));
    end if;
    perform gbe_store.enter_fault(gbe_store.locked_fault(fault_id), columns, comment);
end
$$;
comment on function gbe.change_fault is
    'Changes the columns of gbe.faults that a JSON object names. A null clears one, so {"ended": null} reopens a fault.';

create or replace function gbe.withdraw_fault(fault_id integer, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    fault gbe_store.fault := gbe_store.locked_fault(fault_id);
begin
    if fault.withdrawn then
        raise exception 'fault % is already withdrawn', fault_id;
    end if;
    perform gbe_store.enter_fault(fault, '{"withdrawn": true}', comment);
end
$$;
comment on function gbe.withdraw_fault is 'Marks a fault as a false alarm. It stays in the log, and counts for nothing.';

call gbe_store.allow('gbe_operator',
    'execute on function gbe.add_fault, gbe.end_fault, gbe.change_fault, gbe.withdraw_fault');
