-- Entries that hold from a time that people give: checking them against the record, storing them, and putting
-- one right. history.sql says how entries make up the history.

-- The time as it is stored. NULL stays NULL.
create or replace function gbe_store.entry_time(at timestamptz) returns timestamptz
language plpgsql stable as $$
begin
    if at < '1970-01-01 00:00Z' or at >= '2100-01-01 00:00Z' then
        raise exception 'the time of an entry must lie between 1970 and 2099';
    end if;
    return date_trunc('milliseconds', at);
end
$$;

create or replace function gbe_store.entry_in_words(entry_id bigint, valid_from timestamptz) returns text
language sql stable
return case when entry_id is null then 'its first entry'
            else format('entry %s of %s', entry_id, gbe_store.time_in_words(valid_from)) end;

-- The state with which the retirement began that holds at a time. Its fields are NULL if the aid is not retired then.
create or replace function gbe_store.retirement_at(aid integer, moment timestamptz) returns gbe_store.aton_history
language sql stable as $$
    select * from gbe_store.aton_history h
    where h.aton_id = aid and h.valid_from <= moment and not exists (
        select from gbe_store.aton_history later
        where later.aton_id = aid and later.valid_from between h.valid_from and moment and not later.retired)
    order by h.valid_from limit 1
$$;

-- Says so if the aid is retired at that time, and names the entry.
create or replace function gbe_store.retired_by_then(aid integer, moment timestamptz) returns text
language sql stable
return (select format('aid %s was retired before %s, by %s', a.number, gbe_store.time_in_words(moment),
                      gbe_store.entry_in_words(r.entry_id, r.valid_from))
        from gbe_store.retirement_at(aid, moment) r join gbe_store.aton a on a.id = r.aton_id where r.valid_from < moment);

-- Says so if the aid did not exist yet at that time.
create or replace function gbe_store.not_yet_established(aid gbe_store.aton, moment timestamptz) returns text
language sql stable
return case when moment < coalesce((aid).established_at, gbe.day_start((aid).established)) then format(
    '%s is before aid %s was established, on %s', gbe_store.time_in_words(moment), (aid).number,
    coalesce(gbe_store.time_in_words((aid).established_at), (aid).established::text)) end;

-- Names a fault or a time out of service which shows that the aid was there in a span of time.
create or replace function gbe_store.sign_of_being(aid integer, span tstzrange) returns text
language sql stable
return (select words from (
            select began, format('fault %s (%s, from %s)', id, kind, gbe_store.time_in_words(began))
            from gbe_store.fault where aton_id = aid and not withdrawn and span @> began
            union all
            select began, gbe_store.period_in_words(o) from gbe_store.out_of_service o
            where aton_id = aid and span @> began and began <= now()
        ) as sign (began, words) order by began limit 1);

-- Why an aid cannot be retired at a time, or NULL if it can.
create or replace function gbe_store.retirement_problem(aid gbe_store.aton, moment timestamptz) returns text
language sql stable
return coalesce(
    gbe_store.not_yet_established(aid, moment),
    format('aid %s cannot have been retired at %s, since it has ', (aid).number, gbe_store.time_in_words(moment))
    || gbe_store.sign_of_being((aid).id, tstzrange(moment, (
           select min(valid_from) from gbe_store.aton_entry
           where aton_id = (aid).id and valid_from > moment and columns @> '{"retired": false}'))));

-- When each aid held a serial or an MMSI. A first entry says nothing of who held them before the aid was added.
create or replace function gbe_store.identities_held()
returns table (aton_id integer, number text, entry_id bigint, valid_from timestamptz, serial text, mmsi integer, span tstzrange)
language sql stable as $$
    select h.aton_id, a.number, h.entry_id, h.valid_from, h.serial, h.mmsi,
           tstzrange(case when isfinite(h.valid_from) then h.valid_from
                          else least(coalesce(least(a.established_at, h.entered_at), '-infinity'), h.valid_until) end,
                     h.valid_until)
    from (select *, lead(valid_from) over (partition by aton_id order by valid_from) as valid_until
          from gbe_store.aton_history) h
    join gbe_store.aton a on a.id = h.aton_id
    where not h.retired and (h.serial is not null or h.mmsi is not null)
$$;

-- Refuses what the aids' entries, as they now stand, make of any time from `since` on.
create or replace procedure gbe_store.check_histories(aids integer[], since timestamptz)
language plpgsql as $$
declare
    refusal text;
begin
    if coalesce(cardinality(aids), 0) = 0 then
        return;
    end if;
    with held as materialized (
        select h.*, c.name, c.value
        from gbe_store.identities_held() h, lateral (values ('serial', h.serial), ('mmsi', h.mmsi::text)) as c (name, value)
        where c.value is not null and h.span && tstzrange(since, null)
    )
    select format('aid %s, %s: %L is also used by aid %L, by %s', mine.number, mine.name, mine.value, other.number,
                  gbe_store.entry_in_words(other.entry_id, other.valid_from))
    into refusal
    from held mine join held other using (name, value)
    where mine.aton_id in (select unnest(aids)) and other.aton_id <> mine.aton_id and other.span && mine.span
    union all
    select format('aid %s, mmsi: is required when ais is set, and would be missing from %s', a.number,
                  gbe_store.entry_in_words(h.entry_id, h.valid_from))
    from gbe_store.aton_history h join gbe_store.aton a on a.id = h.aton_id
    where h.aton_id in (select unnest(aids)) and h.valid_from >= since and h.ais is not null and h.mmsi is null
    limit 1;
    if refusal is not null then
        raise exception '%', refusal;
    end if;
end
$$;

-- Entering, on the entries that gbe_store.stage_entries has staged -------------------------------------

-- Judges `at`, `established` and `retired_since` against the record.
create or replace procedure gbe_store.check_dates(at timestamptz, expect text)
language plpgsql as $$
declare
    day constant date := (at at time zone gbe.time_zone())::date;
begin
    if at is null and not exists (select from pg_temp.gbe_entry where given ?| '{retired_since,established}') then
        return;
    end if;
    call gbe_store.index_staged_entries();

    -- `retired_since` moves the aid's last retirement, unless the record has that very one.
    with stated as materialized (
        select place, id, date_trunc('milliseconds', (given ->> 'retired_since')::timestamptz) as since
        from pg_temp.gbe_entry where problems = '{}' and given ->> 'retired_since' is not null
    ), judged as (
        select s.*, (gbe_store.retirement_at(s.id, 'infinity')).valid_from as old_since, not exists (
                   select from gbe_store.aton_entry
                   where aton_id = s.id and valid_from = s.since and columns @> '{"retired": true}') as is_news
        from stated s
    )
    update pg_temp.gbe_entry e
    set old_retirement = case when is_news then old_since end, new_retirement = case when is_news then since end,
        wanted.retired = coalesce((stored).retired, false), given = given - 'retired',
        problems = jsonb_strip_nulls(jsonb_build_object('retired_since', case
            when since < '1970-01-01 00:00Z' or since >= '2100-01-01 00:00Z' then 'must lie between 1970 and 2099'
            when given ->> 'retired' in ('false', 'no') and since <= now() then 'is given, but retired says no'
            when is_news then gbe_store.retirement_problem(wanted, since) end))
    from judged j where j.place = e.place;

    if at is not null then
        -- An aid exists from the earliest time for which it was added or listed, unless `established` says otherwise.
        update pg_temp.gbe_entry
        set wanted.established = day, wanted.established_at = at, given = given || jsonb_build_object('established', day)
        where problems = '{}' and given ->> 'established' is null and coalesce(new_retirement > at, true)
          and (id is null or expect is null and (stored).established_at > at);

        update pg_temp.gbe_entry e set problems = jsonb_build_object(j.name, j.problem)
        from (select place, case when (wanted).retired > (stored).retired then 'retired' else '' end, case
                  when (wanted).retired > (stored).retired then gbe_store.retirement_problem(wanted, at)
                  -- A list may name an aid before it is laid, and after it is gone.
                  when expect is null then null
                  else coalesce(gbe_store.not_yet_established(wanted, at),
                                case when (wanted).retired then gbe_store.retired_by_then(id, at) end) end
              from pg_temp.gbe_entry where problems = '{}' and id is not null) as j (place, name, problem)
        where j.place = e.place and j.problem is not null;
    end if;

    -- An import only warns, since the faults might as well have come after it.
    update pg_temp.gbe_entry e
    set problems = case when expect is null then problems else j.said end,
        kept = case when expect is null then kept || j.said else kept end
    from (select place, jsonb_build_object('established', format('%s is later than ', (wanted).established)
                     || gbe_store.sign_of_being(id, tstzrange(null, gbe.day_start((wanted).established))))
          from pg_temp.gbe_entry
          where problems = '{}' and id is not null
            and (wanted).established > coalesce((stored).established, '-infinity')) as j (place, said)
    where j.place = e.place and j.said ->> 'established' is not null;
end
$$;

-- Warns of each changed column that a later entry sets to something else, since the change then ends there.
create or replace procedure gbe_store.warn_of_later_entries(at timestamptz)
language plpgsql as $$
begin
    update pg_temp.gbe_entry e set kept = e.kept || (
        select coalesce(jsonb_object_agg(name, format('holds only until %s, which says %s',
                   gbe_store.entry_in_words(later.id, later.valid_from), gbe_store.value_in_words(name, later.columns -> name))), '{}')
        from jsonb_each(gbe_store.unlike(to_jsonb(e.wanted), to_jsonb(e.stored))) as changed (name, value),
             lateral (select * from gbe_store.aton_entry l
                      where l.aton_id = e.id and l.columns ? name
                        and l.valid_from > coalesce(at, greatest(clock_timestamp(), (e.stored).established_at))
                      order by l.valid_from limit 1) later
        where later.columns -> name <> value)
    where e.problems = '{}' and e.id is not null;
end
$$;

-- Stores what holds from `at` or from `retired_since`, and checks the histories that the whole import leaves.
create or replace procedure gbe_store.store_dated_entries(at timestamptz)
language plpgsql as $$
declare
    author constant text := gbe_store.actor();
    writes gbe_store.entry_write[];
    written integer[] := '{}';
    with_new_identities integer[];
begin
    if at is not null then
        -- Columns that change nothing are stated too: an earlier entry that is made later must not outlast this one.
        writes := array(
            select w from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number,
                 gbe_store.stating(a.id, at, gbe_store.picked(to_jsonb(e.wanted) - gbe_store.undated_columns(), e.given)) w
            where e.problems = '{}');
        call gbe_store.write_entries(writes, quietly => true);
        written := gbe_store.aids_of(writes);

        insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment, import_id)
        select author, e.id, 'changed', at, at, gbe_store.picked(to_jsonb(e.stored), d.after), d.after,
               gbe_store.comment_under_way(), gbe_store.import_under_way()
        from pg_temp.gbe_entry e,
             gbe_store.unlike(to_jsonb(e.wanted) - gbe_store.undated_columns(), to_jsonb(e.stored)) as d (after)
        where e.problems = '{}' and e.id is not null and e.wanted <> e.stored and d.after <> '{}' order by e.place;
    end if;

    if exists (select from pg_temp.gbe_entry where problems = '{}' and new_retirement is not null) then
        writes := array(
            select w from pg_temp.gbe_entry e, gbe_store.restating(e.id, e.old_retirement, 'infinity', '{"retired": false}') w
            where e.problems = '{}' and e.old_retirement is not null);
        writes := array(
            select row(aton_id, valid_from, case when isfinite(valid_from) then nullif(columns - 'retired', '{}') else columns end)
                   ::gbe_store.entry_write
            from unnest(writes));
        call gbe_store.write_entries(writes, quietly => true);
        writes := array(
            select w from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number,
                 gbe_store.stating(a.id, e.new_retirement, '{"retired": true}') w
            where e.problems = '{}' and e.new_retirement is not null);
        call gbe_store.write_entries(writes, quietly => true);
        written := array(select unnest(written) union select unnest(gbe_store.aids_of(writes)));

        insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment, import_id)
        select author, a.id, case when e.old_retirement is null then 'changed' else 'corrected' end, e.new_retirement,
               least(e.old_retirement, e.new_retirement),
               case when e.old_retirement is null then '{"retired": false}' else jsonb_build_object('valid_from', e.old_retirement) end,
               case when e.old_retirement is null then '{"retired": true}' else jsonb_build_object('valid_from', e.new_retirement) end,
               gbe_store.comment_under_way(), gbe_store.import_under_way()
        from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number
        where e.problems = '{}' and e.new_retirement is not null order by e.place;
    end if;

    if written <> '{}' or exists (select from gbe_store.due_plan) then
        with_new_identities := array(
            select a.id from pg_temp.gbe_entry e join gbe_store.aton a on a.number = e.number
            where e.problems = '{}' and (e.old_retirement is not null or
                  ((wanted).serial, (wanted).mmsi, (wanted).ais, (wanted).retired)
                  is distinct from ((stored).serial, (stored).mmsi, (stored).ais, (stored).retired)));
        call gbe_store.check_histories(with_new_identities, coalesce(at, clock_timestamp()));
        call gbe_store.bring_into_force(written);
    end if;
end
$$;

-- Putting one entry right ------------------------------------------------------------------------------

create or replace function gbe_store.entry_of(number text, entry bigint) returns gbe_store.aton_entry
language plpgsql stable as $$
declare
    found_entry gbe_store.aton_entry;
begin
    select * into found_entry from gbe_store.aton_entry where id = entry and aton_id = gbe_store.aton_id(number);
    if not found then
        raise exception 'aid % has no entry %', quote_literal(number), entry using hint = 'It may have been withdrawn.';
    end if;
    return found_entry;
end
$$;

-- Moves an entry to another time, but not past an entry that states one of its columns.
create or replace procedure gbe_store.move_entry(entry gbe_store.aton_entry, at timestamptz)
language plpgsql as $$
declare
    refusal text := gbe_store.not_yet_established((select a from gbe_store.aton a where id = entry.aton_id), at);
begin
    refusal := coalesce(refusal, (
        select format('entry %s cannot be moved to %s, because of %s%s', entry.id, gbe_store.time_in_words(at),
                      gbe_store.entry_in_words(e.id, e.valid_from), ', which states ' || shared.name)
        from gbe_store.aton_entry e,
             lateral (select min(key) from jsonb_object_keys(e.columns) key where entry.columns ? key) as shared (name)
        where e.aton_id = entry.aton_id and e.id <> entry.id
          and (e.valid_from = at or shared.name is not null and e.valid_from between symmetric at and entry.valid_from)
        order by e.valid_from limit 1));
    if refusal is not null then
        raise exception '%', refusal;
    end if;
    update gbe_store.aton_entry set valid_from = at where id = entry.id;
    call gbe_store.derive_history(array[entry.aton_id], quietly => true);
end
$$;

-- Refuses a history in which the aid is retired while the record shows that it was there. `former` is when it was
-- retired before the change, which is not judged again.
create or replace procedure gbe_store.check_retirement(aid integer, former tstzmultirange)
language plpgsql as $$
declare
    refusal text;
begin
    select format('aid %s would be retired from %s, but it has ', a.number,
                  coalesce(gbe_store.time_in_words(nullif(lower(span), '-infinity')), 'the start')) || sign
    into refusal
    from gbe_store.aton a, unnest(gbe_store.time_retired(aid) - former) span, gbe_store.sign_of_being(aid, span) sign
    where a.id = aid and sign is not null;
    if refusal is not null then
        raise exception '%', refusal;
    end if;
end
$$;

create or replace function gbe_store.time_retired(aid integer) returns tstzmultirange
language sql stable
return (select coalesce(range_agg(span) filter (where retired), '{}')
        from (select retired, tstzrange(valid_from, lead(valid_from) over (order by valid_from)) as span
              from gbe_store.aton_history where aton_id = aid) h);

create or replace function gbe.correct_entry(number text, entry bigint, columns jsonb, comment text, at timestamptz = null)
returns void
language plpgsql security definer set search_path = '' as $$
declare
    aid constant integer := gbe_store.aton_id(number);
    was gbe_store.aton_entry;
    was_retired tstzmultirange;
    since timestamptz;
    staged record;
    refusal text;
    old_values jsonb;
    new_values jsonb;
    writes gbe_store.entry_write[];
begin
    perform gbe_store.required_comment(comment);
    if jsonb_typeof(columns) is distinct from 'object' then
        raise exception 'the columns must be a JSON object, such as {"name": "Keri"}';
    end if;
    refusal := (select min(key) from jsonb_object_keys(columns) key
                where key = any (gbe_store.undated_columns() || '{status,status_since,status_comment,retired_since,as_downloaded}'));
    if refusal is not null then
        raise exception '% is no part of an entry of the history', refusal using hint = 'Change it on the aid itself.';
    end if;
    call gbe_store.lock_register();
    was_retired := gbe_store.time_retired(aid);
    if entry is not null then
        was := gbe_store.entry_of(number, entry);
    elsif at is not null then
        raise exception 'the first entry holds from the start, so it has no time' using hint = 'Change established instead.';
    end if;
    since := coalesce(gbe_store.entry_time(at), was.valid_from, '-infinity');
    if since <> was.valid_from then
        call gbe_store.move_entry(was, since);
    end if;

    call gbe_store.stage_entries(jsonb_build_array(columns || jsonb_build_object('number', number)), array['aid ' || number], since);
    call gbe_store.check_entries('existing');
    select * into staged from pg_temp.gbe_entry;
    drop table pg_temp.gbe_entry;
    refusal := (select format('aid %s, %s: %s', number, key, value) from jsonb_each_text(staged.problems) limit 1);
    if refusal is not null then
        raise exception '%', refusal;
    end if;
    new_values := gbe_store.unlike(to_jsonb(staged.wanted) - gbe_store.undated_columns(), to_jsonb(staged.stored));
    old_values := gbe_store.picked(to_jsonb(staged.stored), new_values);
    if new_values <> '{}' then
        -- Later entries that only repeated the wrong value are corrected with it.
        writes := array(select w from gbe_store.restating(aid, since, coalesce((
            select min(valid_from) from gbe_store.aton_history where aton_id = aid and valid_from > since), 'infinity'), new_values) w);
        call gbe_store.write_entries(writes, quietly => true);
    end if;
    if new_values ?| '{serial,mmsi,ais,retired}' or since <> was.valid_from and was.columns ?| '{serial,mmsi,ais,retired}' then
        call gbe_store.check_histories(array[aid], least(since, was.valid_from));
    end if;
    call gbe_store.check_retirement(aid, was_retired);
    call gbe_store.bring_into_force(array[aid]);

    if since <> was.valid_from then
        old_values := old_values || jsonb_build_object('valid_from', was.valid_from);
        new_values := new_values || jsonb_build_object('valid_from', since);
    end if;
    insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment)
    select gbe_store.actor(), aid, 'corrected', nullif(since, '-infinity'), least(since, was.valid_from), old_values, new_values,
           correct_entry.comment
    where new_values <> '{}';
end
$$;
comment on function gbe.correct_entry is
    'Corrects the values of one entry of an aid''s history, or moves it to another time. A NULL entry is the first.';

create or replace function gbe.withdraw_entry(number text, entry bigint, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    aid constant integer := gbe_store.aton_id(number);
    was gbe_store.aton_entry;
    was_retired tstzmultirange;
    restored jsonb;
begin
    perform gbe_store.required_comment(comment);
    if entry is null then
        raise exception 'the first entry cannot be withdrawn' using hint = 'Correct it, or retire the aid.';
    end if;
    call gbe_store.lock_register();
    was := gbe_store.entry_of(number, entry);
    was_retired := gbe_store.time_retired(aid);
    call gbe_store.write_entries(array[row(aid, was.valid_from, null)::gbe_store.entry_write], quietly => true);
    restored := gbe_store.unlike(gbe_store.picked(gbe_store.columns_at(aid, was.valid_from), was.columns), was.columns);
    if restored ?| '{serial,mmsi,ais,retired}' then
        call gbe_store.check_histories(array[aid], was.valid_from);
    end if;
    call gbe_store.check_retirement(aid, was_retired);
    call gbe_store.bring_into_force(array[aid]);
    insert into gbe_store.aton_change (author, aton_id, action, valid_from, bears_from, before, after, comment)
    values (gbe_store.actor(), aid, 'withdrawn', was.valid_from, was.valid_from, gbe_store.picked(was.columns, restored), restored,
            withdraw_entry.comment);
end
$$;
comment on function gbe.withdraw_entry is
    'Removes one entry from an aid''s history, as if it had never been made. The trail keeps it.';

call gbe_store.allow('gbe_admin', 'execute on function gbe.correct_entry, gbe.withdraw_entry');
