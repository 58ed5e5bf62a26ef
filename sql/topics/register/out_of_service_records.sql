-- Adding, changing, withdrawing and importing times out of service, past or planned.

-- As gbe_store.replace_period, but the aid must also exist at that time.
create or replace procedure gbe_store.enter_period(old gbe_store.out_of_service, new gbe_store.out_of_service, comment text)
language plpgsql as $$
declare
    refusal constant text := coalesce(
        case when new.began is distinct from old.began then gbe_store.retired_by_then(new.aton_id, new.began) end,
        case when new.ended is distinct from old.ended then
            (select gbe_store.not_yet_established(a, new.ended) from gbe_store.aton a where id = new.aton_id) end);
begin
    if refusal is not null then
        raise exception '%', refusal;
    end if;
    call gbe_store.replace_period(old, new, comment);
end
$$;

create or replace function gbe_store.period_of(period_id integer) returns gbe_store.out_of_service
language plpgsql stable as $$
declare
    period gbe_store.out_of_service;
begin
    select * into period from gbe_store.out_of_service where id = period_id;
    if found then
        return period;
    elsif exists (select from gbe_store.out_of_service_change c where c.period_id = period_of.period_id) then
        raise exception 'time out of service % has been withdrawn', period_id using hint = 'Add it again if it did happen.';
    end if;
    raise exception 'there is no time out of service %', period_id;
end
$$;

-- The record with some of kind, began, ended and comment replaced.
create or replace function gbe_store.changed_period(period gbe_store.out_of_service, columns jsonb)
returns gbe_store.out_of_service
language plpgsql stable as $$
declare
    changed gbe_store.out_of_service;
    refusal text;
begin
    if jsonb_typeof(columns) is distinct from 'object' then
        raise exception 'the columns must be a JSON object, such as {"kind": "seasonal"}';
    end if;
    select key || ': ' || problem into refusal
    from jsonb_each_text(columns), lateral (select case
        when key not in ('kind', 'began', 'ended', 'comment') then 'is not one of: kind, began, ended, comment'
        when value is null then case when key <> 'ended' then 'cannot be cleared' end
        when key in ('began', 'ended') then gbe_store.moment_problem(value) end) as x (problem)
    where problem is not null;
    if refusal is not null then
        raise exception '%', refusal;
    end if;
    changed := jsonb_populate_record(period, columns);
    changed.reason := coalesce(columns ->> 'comment', period.reason);
    changed.began := date_trunc('milliseconds', changed.began);
    changed.ended := date_trunc('milliseconds', changed.ended);
    if changed.ended is null then
        changed.ended_by := null;
        changed.closing_comment := null;
    elsif changed.ended is distinct from period.ended then
        changed.ended_by := gbe_store.actor();
    end if;
    return changed;
end
$$;

create or replace function gbe.add_out_of_service(number text, kind text, began timestamptz, ended timestamptz, comment text)
returns integer
language plpgsql security definer set search_path = '' as $$
declare
    period gbe_store.out_of_service;
    same_id integer;
begin
    call gbe_store.lock_register();
    period := gbe_store.new_period(gbe_store.aton_id(number), kind, gbe_store.status_time(began), ended,
                                   gbe_store.required_comment(comment));
    select o.id into same_id from gbe_store.out_of_service o
    where (o.aton_id, o.kind, o.began) = (period.aton_id, period.kind, period.began) and o.ended is not distinct from period.ended;
    if found then
        return same_id;
    end if;
    call gbe_store.enter_period(null, period, comment);
    return period.id;
end
$$;
comment on function gbe.add_out_of_service is
    'Records a time out of service, past or planned, and returns its id. The kind is seasonal or discontinued. '
    'A NULL began is now, and a NULL ended leaves it open. Sent twice, it is stored once.';

create or replace function gbe.change_out_of_service(id integer, columns jsonb, reason text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    period gbe_store.out_of_service;
    changed gbe_store.out_of_service;
begin
    perform gbe_store.required_comment(reason);
    call gbe_store.lock_register();
    period := gbe_store.period_of(id);
    changed := gbe_store.changed_period(period, columns);
    perform gbe_store.required_comment(changed.reason);
    if changed is distinct from period then
        call gbe_store.enter_period(period, changed, reason);
    end if;
end
$$;
comment on function gbe.change_out_of_service is
    'Changes those of kind, began, ended and comment that a JSON object names. A null ended reopens it.';

create or replace function gbe.withdraw_out_of_service(id integer, reason text) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.lock_register();
    call gbe_store.replace_period(gbe_store.period_of(id), null, gbe_store.required_comment(reason));
end
$$;
comment on function gbe.withdraw_out_of_service is
    'Removes a time out of service, as if it had never been entered. The trail keeps it, and its alarm is withdrawn.';

-- Importing --------------------------------------------------------------------------------------------

-- A record's columns as a file has them, for showing changes.
create or replace function gbe_store.period_columns(period gbe_store.out_of_service) returns jsonb
language sql stable
return case when (period).id is null then '{}' else jsonb_build_object(
    'kind', (period).kind, 'began', gbe_store.time_in_words((period).began),
    'ended', gbe_store.time_in_words((period).ended), 'comment', (period).reason) end;

-- Stores one row, or raises its problem. `claimed` are the records that other rows of the file stand for.
create or replace function gbe_store.import_period(
    given jsonb, claimed int4multirange, comment text,
    out period_id integer, out action text, out before jsonb, out after jsonb, out warning text
)
language plpgsql as $$
declare
    aid constant integer := gbe_store.aton_id(given ->> 'number');
    columns constant jsonb := given - 'number';
    listed gbe_store.out_of_service := gbe_store.changed_period(null, columns);
    stored gbe_store.out_of_service;
    wanted gbe_store.out_of_service;
begin
    if listed.kind is null or listed.began is null then
        raise exception '% is required', case when listed.kind is null then 'kind' else 'began' end;
    end if;
    -- A row is its record's if they begin together or, once its beginning was edited, if they end together.
    select * into stored from gbe_store.out_of_service o
    where o.aton_id = aid and (o.began = listed.began or (o.kind, o.ended) = (listed.kind, listed.ended) and not claimed @> o.id)
    order by o.began = listed.began desc limit 1;
    wanted := gbe_store.changed_period(stored, columns);
    period_id := stored.id;
    action := 'keep';
    before := '{}';
    after := '{}';
    if stored.id is not null and wanted is not distinct from stored then
        return;
    elsif claimed @> stored.id then
        raise exception 'another row gives % differently', gbe_store.period_in_words(stored);
    end if;

    -- A file that is sent again must not undo what has been put right since.
    select format('this is time out of service %s, which %s %s on %s, so the row is left out', c.period_id, c.author, c.action,
                  gbe_store.time_in_words(c.at)), c.period_id
    into warning, period_id
    from gbe_store.out_of_service_change c, jsonb_populate_record(null::gbe_store.out_of_service, c.before) was
    where c.aton_id = aid and c.action in ('changed', 'withdrawn') and c.import_id is null
      and (was.kind, was.began) = (listed.kind, listed.began) and was.ended is not distinct from listed.ended
    order by c.id desc limit 1;
    if found then
        return;
    end if;

    if stored.id is null then
        wanted := gbe_store.new_period(aid, listed.kind, listed.began, listed.ended, coalesce(listed.reason, comment));
    end if;
    call gbe_store.enter_period(stored, wanted, comment);
    period_id := wanted.id;
    action := case when stored.id is null then 'add' else 'change' end;
    after := gbe_store.unlike(gbe_store.period_columns(wanted), gbe_store.period_columns(stored));
    before := gbe_store.picked(gbe_store.period_columns(stored), after);
end
$$;

create or replace function gbe.import_out_of_service(entries jsonb, comment text = 'Imported', skip_bad boolean = false)
returns table (place integer, number text, action text, before jsonb, after jsonb, problem text, warning text)
language plpgsql security definer set search_path = '' as $$
declare
    waiting integer[];
    refused integer[];
    problems text[];
    given jsonb;
    done record;
begin
    if jsonb_typeof(entries) is distinct from 'array' or entries @? 'strict $[*] ? (@.type() != "object")' then
        raise exception 'the entries must be a JSON array of objects';
    end if;
    call gbe_store.lock_register();
    entries := entries || '[]';  -- unpacked once, and not for each row
    -- A record that some row begins with is that row's, wherever in the file the row stands.
    create temporary table gbe_claim on commit drop as
    select e.place::integer, o.aton_id, o.id
    from jsonb_array_elements(entries) with ordinality as e (given, place)
    join gbe_store.aton a on a.number = e.given ->> 'number'
    join gbe_store.out_of_service o on o.aton_id = a.id
     and o.began = case when gbe_store.moment_problem(e.given ->> 'began') is null then (e.given ->> 'began')::timestamptz end;
    create index on pg_temp.gbe_claim (aton_id);

    waiting := array(select generate_series(1, jsonb_array_length(entries)));
    -- A row may overlap a record that a later row shortens, so refused rows are tried again while others succeed.
    loop
        refused := '{}';
        problems := '{}';
        foreach place in array waiting loop
            given := entries -> (place - 1);
            number := given ->> 'number';
            begin
                select * into done from gbe_store.import_period(given, (
                    select coalesce(range_agg(int4range(c.id, c.id, '[]')), '{}') from pg_temp.gbe_claim c
                    where c.aton_id = gbe_store.aton_id(number) and c.place <> import_out_of_service.place), comment);
                insert into pg_temp.gbe_claim select place, gbe_store.aton_id(number), done.period_id where done.period_id is not null;
                select done.action, done.before, done.after, done.warning into action, before, after, warning;
                return next;
            exception when raise_exception then
                refused := refused || place;
                problems := problems || sqlerrm;
            end;
        end loop;
        exit when cardinality(refused) in (0, cardinality(waiting));
        waiting := refused;
    end loop;
    drop table pg_temp.gbe_claim;

    if refused <> '{}' and skip_bad is not true then
        raise exception 'entry %: %', refused[1], problems[1];
    end if;
    return query select r.place, entries -> (r.place - 1) ->> 'number', 'bad', '{}'::jsonb, '{}'::jsonb, r.problem, null
                 from unnest(refused, problems) as r (place, problem);
end
$$;
comment on function gbe.import_out_of_service is
    'Adds and updates times out of service from a JSON array of objects with number, kind, began, ended and comment, '
    'and returns the action for each: add, change, keep or bad. A bad entry is an error, except with skip_bad.';

call gbe_store.allow('gbe_operator',
    'execute on function gbe.add_out_of_service, gbe.change_out_of_service, gbe.withdraw_out_of_service',
    'execute on function gbe.import_out_of_service');
