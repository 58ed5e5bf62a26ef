-- Recording that a person has sent a warning or a cancellation, and putting a slip right. GBE sends none itself.
--
-- Each function first keeps other writers out, so two people who take the next number at once get two numbers.

insert into gbe_store.write_gate values ('warning') on conflict do nothing;

create or replace function gbe_store.warning_reference(series text, year integer, serial integer) returns text
language sql immutable parallel safe
return series || ' ' || serial::text || '/' || right(year::text, 2);

-- What users see and can correct of a warning. What is NULL is left out.
create or replace function gbe_store.warning_values(w gbe_store.warning) returns jsonb
language sql stable set timezone = 'UTC'
return jsonb_strip_nulls(jsonb_build_object(
    'reference', gbe_store.warning_reference(w.series, w.year, w.serial), 'number', w.aid_number, 'issued_at', w.issued_at,
    'text', w.text, 'sea_area', w.sea_area, 'troubles', w.troubles, 'fault_ids', w.fault_ids, 'withdrawn', w.withdrawn));

-- What a warning covers: the faults and alarms that are named. With none named it is the trouble that lasted at
-- `moment`, and failing that the trouble that lasts now.
create or replace function gbe_store.trouble_to_cover(
    aid integer, moment timestamptz, named_faults integer[], named_alarms bigint[],
    out troubles text[], out fault_ids integer[], out alarm_ids bigint[]
)
language plpgsql stable security definer set search_path = '' set jit = off as $$
declare
    is_named constant boolean := coalesce(cardinality(named_faults), 0) + coalesce(cardinality(named_alarms), 0) > 0;
    stranger text := (
        select 'fault ' || wanted from unnest(named_faults) wanted
        where not exists (select from gbe_store.fault f where f.id = wanted and f.aton_id = aid and not f.withdrawn)
        union all
        select 'alarm ' || wanted from unnest(named_alarms) wanted
        where not exists (select from gbe_store.alarm m where m.id = wanted and m.aton_id = aid
                          and (not m.withdrawn or m.merged_into is not null)) limit 1);
begin
    if stranger is not null then
        raise exception 'aid % has no %, or it is withdrawn', (select number from gbe_store.aton where id = aid), stranger;
    end if;
    with present as (
        select trouble, since, fault_id, alarm_id from gbe_store.trouble_to_warn_of where aton_id = aid
    ), alarm as (
        select m.*, case m.kind when 'heel' then 'light-unreliable' when 'discontinued' then 'discontinued' else (
            select fault_kinds[1] from gbe_store.monitored_function where alarm_kind = m.kind and m.kind <> 'reported_fault') end as trouble
        from gbe_store.alarm m where m.aton_id = aid
    ), chosen (trouble, fault_id, alarm_id) as (
        select f.kind, f.id, null::bigint from gbe_store.fault f
        where f.aton_id = aid and not f.withdrawn and case
            when is_named then f.id = any (named_faults)
                or exists (select from alarm m where m.id = any (named_alarms) and f.id = any (m.fault_ids) and (f.ended is null or m.ended is not null))
            else f.kind <> 'other' and f.began <= moment and f.ended > moment end
        union all
        select case when m.fault_ids = '{}' then m.trouble end, null, m.id from alarm m
        where case when is_named then m.id = any (named_alarms)
                   else m.trouble is not null and m.fault_ids = '{}' and not m.withdrawn and m.began <= moment and m.ended > moment end
        union all
        select trouble, fault_id, alarm_id from present where case when is_named then alarm_id = any (named_alarms) else since <= moment end
    ), covered as (
        select * from chosen
        union all
        select trouble, fault_id, alarm_id from present where not exists (select from chosen)
    )
    select gbe_store.troubles_to_say(array_agg(trouble)), coalesce(array_remove(array_agg(distinct fault_id), null), '{}'),
           array_remove(array_agg(alarm_id), null)
    into troubles, fault_ids, alarm_ids from covered;
    alarm_ids := array(
        select id from gbe_store.alarm m where m.aton_id = aid and (
            m.id = any (alarm_ids) or not m.withdrawn and (
                m.fault_ids && trouble_to_cover.fault_ids or m.kind = 'discontinued' and m.ended is null and troubles = '{discontinued}'))
        order by id);
end
$$;

-- The warning, with its aid's particulars as they are now, and with what it covers.
create or replace function gbe_store.warning_about(
    w gbe_store.warning, aid integer, moment timestamptz, fault_ids integer[], alarm_ids bigint[]
) returns gbe_store.warning
language plpgsql as $$
begin
    select a.id, a.number, a.name, a."group", a.latitude, a.longitude, a.floating, a.light <> 'none'
    into w.aton_id, w.aid_number, w.aid_name, w.locality, w.latitude, w.longitude, w.floating, w.lit
    from gbe_store.aton_now a where a.id = aid;
    if not found then
        raise exception 'that aid is no longer in the register';
    end if;
    select c.troubles, c.fault_ids, c.alarm_ids into w.troubles, w.fault_ids, w.alarm_ids
    from gbe_store.trouble_to_cover(aid, moment, fault_ids, alarm_ids) c;
    return w;
end
$$;

-- The warning, with a series and a number such as 12/26. Without a number it gets the next of its series and UTC
-- year, which is never one that has been on record, even by mistake.
create or replace function gbe_store.warning_numbered(w gbe_store.warning, series text, warning_number text)
returns gbe_store.warning
language plpgsql as $$
declare
    parts constant text[] := regexp_match(warning_number, '^\s*0*([1-9][0-9]{0,4})\s*/\s*(?:20)?([0-9]{2})\s*$');
begin
    w.series := upper(btrim(regexp_replace(series, '\s+', ' ', 'g')));
    if coalesce(w.series collate "C" !~ '^[A-Z][A-Z0-9 -]{0,29}$', true) then
        raise exception 'series: % is not a name such as LOCAL or NAVAREA I', quote_nullable(series)
            using hint = 'It begins with a letter, and has up to 30 letters, digits, spaces and dashes.';
    elsif parts is not null then
        w.serial := parts[1];
        w.year := 2000 + parts[2]::integer;
    elsif warning_number ~ '\S' then
        raise exception 'warning number: % is not like 12/26', quote_literal(warning_number);
    else
        w.year := extract(year from w.issued_at at time zone 'UTC');
        w.serial := 1 + (select coalesce(max(o.serial), 0) from gbe_store.warning o
                         where (o.series, o.year) = (w.series, w.year) and not o.withdrawn);
        while exists (select from gbe_store.warning o where (o.series, o.year, o.serial) = (w.series, w.year, w.serial))
           or exists (select from gbe_store.warning_change c where c.before ? 'reference'
                      and c.before ->> 'reference' = gbe_store.warning_reference(w.series, w.year, w.serial)) loop
            w.serial := w.serial + 1;
        end loop;
    end if;
    return w;
end
$$;

create or replace procedure gbe_store.check_warning(w gbe_store.warning)
language plpgsql as $$
declare
    reference constant text := gbe_store.warning_reference(w.series, w.year, w.serial);
    heading constant text := substring(upper(w.text) from '^(' || w.series || ' [0-9]+/[0-9]{2})\.?(?:\n|$)');
    found_warning record;
begin
    if w.issued_at is null or gbe_store.fault_time_problem(w.issued_at) is not null then
        raise exception 'time: %', coalesce(gbe_store.fault_time_problem(w.issued_at), 'a time is required');
    elsif abs(w.year - extract(year from w.issued_at at time zone 'UTC')) > 1 then
        raise exception 'warning number: % cannot have been sent in %', reference, extract(year from w.issued_at at time zone 'UTC');
    elsif coalesce(w.text !~ '\S', true) or length(w.text) > 4000 then
        raise exception 'text: it is required, and may have 4,000 characters';
    elsif length(w.sea_area) > 200 then
        raise exception 'sea area: it may have 200 characters';
    elsif regexp_replace(heading, ' 0+([0-9]+/)', ' \1') <> reference then
        raise exception 'text: it is headed %, but would be recorded as %', heading, reference
            using hint = 'Give the number that it was sent under.';
    end if;
    select * into found_warning from gbe.warnings o where (o.series, o.year, o.serial) = (w.series, w.year, w.serial) and o.id is distinct from w.id;
    if found then
        raise exception '% is already on record, for aid %', reference, found_warning.number
            using hint = 'A number is never used twice. If that entry has the wrong number, correct it first.';
    end if;
    select * into found_warning from gbe.warnings o where o.id = w.cancels_id and not w.withdrawn;
    if found and found_warning.state <> 'in force' and found_warning.cancelled_by_id is distinct from coalesce(w.id, 0) then
        raise exception '% is not in force: %', found_warning.reference, case found_warning.state
            when 'sent' then 'it is a cancellation' when 'withdrawn' then 'it is withdrawn'
            else format('it was %s by %s', found_warning.state, found_warning.cancelled_by) end;
    elsif found and found_warning.issued_at > w.issued_at then
        raise exception 'time: that is before % was sent', found_warning.reference;
    end if;
    select * into found_warning from gbe.warnings o where o.cancels_id = w.id and o.state <> 'withdrawn';
    if found and w.withdrawn then
        raise exception '% was ended by %', reference, found_warning.reference using hint = 'Withdraw that first.';
    elsif found and found_warning.issued_at < w.issued_at then
        raise exception 'time: that is after % ended it', found_warning.reference;
    end if;
end
$$;

create or replace function gbe_store.tidy_warning_text(text text) returns text
language sql immutable
return nullif(btrim(regexp_replace(text, '[ \t]*\r?\n', E'\n', 'g'), E' \t\r\n'), '');

create or replace function gbe_store.locked_warning(warning_id integer) returns gbe_store.warning
language plpgsql as $$
declare
    w gbe_store.warning;
begin
    call gbe_store.keep_writers_out('warning');
    select * into w from gbe_store.warning where id = warning_id;
    if not found then
        raise exception 'there is no warning %', warning_id;
    end if;
    return w;
end
$$;

-- Numbers, checks and stores a new message. A draft's blank heading is filled in with the number.
create or replace function gbe_store.record_warning(
    w gbe_store.warning, text text, series text, warning_number text, at timestamptz, sea_area text, comment text
) returns integer
language plpgsql as $$
#variable_conflict use_variable
begin
    call gbe_store.keep_writers_out('warning');
    w.id := null;
    w.withdrawn := false;
    w.issued_at := gbe_store.status_time(at);
    w.sea_area := gbe_store.tidy_warning_text(sea_area);
    w := gbe_store.warning_numbered(w, series, warning_number);
    w.text := regexp_replace(gbe_store.tidy_warning_text(text), '^\[SERIES\] ____/__', gbe_store.warning_reference(w.series, w.year, w.serial));
    call gbe_store.check_warning(w);
    w.id := nextval('gbe_store.warning_id_seq');
    insert into gbe_store.warning overriding system value select w.*;
    insert into gbe_store.warning_change (author, warning_id, aton_id, action, before, after, comment)
    values (gbe_store.actor(), w.id, w.aton_id, 'issued', '{}', gbe_store.warning_values(w) - 'withdrawn', coalesce(comment, ''));
    insert into gbe_store.warning_change (author, warning_id, aton_id, action, before, after, comment)
    select gbe_store.actor(), w.cancels_id, w.aton_id, case when w.is_cancellation then 'cancelled' else 'replaced' end, '{}',
           jsonb_build_object('cancelled_by', gbe_store.warning_reference(w.series, w.year, w.serial)), coalesce(comment, '')
    where w.cancels_id is not null;
    return w.id;
end
$$;

create or replace function gbe.issue_warning(
    number text, text text, series text, warning_number text = null, at timestamptz = null, sea_area text = null,
    comment text = null, fault_ids integer[] = null, alarm_ids bigint[] = null
) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    w gbe_store.warning := gbe_store.warning_about(null, gbe_store.aton_id(number), at, fault_ids, alarm_ids);
begin
    w.is_cancellation := false;
    return gbe_store.record_warning(w, text, series, warning_number, at, sea_area, comment);
end
$$;
comment on function gbe.issue_warning is
    'Records that a warning was sent, and returns its id. By default it takes the next number, and covers the aid''s present trouble.';

create or replace function gbe.replace_warning(
    warning_id integer, text text, series text = null, warning_number text = null, at timestamptz = null, sea_area text = null,
    comment text = null, fault_ids integer[] = null, alarm_ids bigint[] = null
) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    w gbe_store.warning := gbe_store.locked_warning(warning_id);
begin
    w := gbe_store.warning_about(w, w.aton_id, at, fault_ids, alarm_ids);
    w.cancels_id := warning_id;
    return gbe_store.record_warning(w, text, coalesce(series, w.series), warning_number, at, coalesce(sea_area, w.sea_area), comment);
end
$$;
comment on function gbe.replace_warning is 'Records that a new warning was sent in place of one in force, and returns its id.';

create or replace function gbe.cancel_warning(
    warning_id integer, text text, series text = null, warning_number text = null, at timestamptz = null, sea_area text = null,
    comment text = null
) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    w gbe_store.warning := gbe_store.locked_warning(warning_id);
begin
    w := jsonb_populate_record(w, jsonb_build_object('cancels_id', warning_id)
                                  || '{"is_cancellation": true, "troubles": [], "fault_ids": [], "alarm_ids": []}');
    return gbe_store.record_warning(w, text, coalesce(series, w.series), warning_number, at, coalesce(sea_area, w.sea_area), comment);
end
$$;
comment on function gbe.cancel_warning is 'Records that a cancellation was sent, which has a number of its own, and returns its id.';

create or replace function gbe.correct_warning(warning_id integer, columns jsonb, comment text) returns void
language plpgsql security definer set search_path = '' as $$
declare
    correctable constant text[] := '{number,series,warning_number,issued_at,text,sea_area,fault_ids,withdrawn}';
    reason constant text := gbe_store.required_comment(comment);
    old constant gbe_store.warning := gbe_store.locked_warning(warning_id);
    old_reference constant text := gbe_store.warning_reference(old.series, old.year, old.serial);
    w gbe_store.warning;
    aid integer;
    before jsonb;
begin
    if jsonb_typeof(columns) is distinct from 'object' or columns - correctable <> '{}' then
        raise exception 'only these can be corrected: %', array_to_string(correctable, ', ');
    end if;
    w := jsonb_populate_record(old, columns - '{number,series,warning_number,fault_ids}'::text[]);
    w.withdrawn := coalesce(w.withdrawn, false);
    w.text := gbe_store.tidy_warning_text(w.text);
    w.sea_area := gbe_store.tidy_warning_text(w.sea_area);
    w := gbe_store.warning_numbered(w, coalesce(columns ->> 'series', old.series),
                                    coalesce(nullif(btrim(columns ->> 'warning_number'), ''), old.serial || '/' || old.year));
    if split_part(w.text, E'\n', 1) = old_reference then
        w.text := gbe_store.warning_reference(w.series, w.year, w.serial) || substr(w.text, length(old_reference) + 1);
    end if;
    aid := case when columns ? 'number' then gbe_store.aton_id(columns ->> 'number') else old.aton_id end;
    if aid <> old.aton_id and exists (select from gbe_store.warning o where o.id = old.cancels_id or o.cancels_id = old.id) then
        raise exception '% cannot be moved to another aid, because it ends another warning or was ended by one', old_reference
            using hint = 'Withdraw it, and record it again.';
    elsif aid <> old.aton_id and w.text = old.text then
        raise exception 'text: a warning that is moved to another aid needs the text that was sent for that aid';
    elsif aid <> old.aton_id or columns ? 'fault_ids' and not old.is_cancellation then
        w := gbe_store.warning_about(w, aid, w.issued_at, (jsonb_populate_record(w, jsonb_build_object('fault_ids', columns -> 'fault_ids'))).fault_ids, null);
    end if;
    before := gbe_store.differing(gbe_store.warning_values(old), gbe_store.warning_values(w));
    if before = '{}' then
        raise exception 'that changes nothing in %', old_reference;
    end if;
    call gbe_store.check_warning(w);
    update gbe_store.warning
    set (aton_id, series, year, serial, issued_at, text, sea_area, troubles, fault_ids, alarm_ids, withdrawn,
         aid_number, aid_name, locality, latitude, longitude, floating, lit)
      = (w.aton_id, w.series, w.year, w.serial, w.issued_at, w.text, w.sea_area, w.troubles, w.fault_ids, w.alarm_ids, w.withdrawn,
         w.aid_number, w.aid_name, w.locality, w.latitude, w.longitude, w.floating, w.lit)
    where id = old.id;
    insert into gbe_store.warning_change (author, warning_id, aton_id, action, before, after, comment)
    values (gbe_store.actor(), old.id, w.aton_id,
            case when w.withdrawn > old.withdrawn then 'withdrawn' when w.withdrawn < old.withdrawn then 'restored' else 'corrected' end,
            before, gbe_store.differing(gbe_store.warning_values(w), gbe_store.warning_values(old)), reason);
end
$$;
comment on function gbe.correct_warning is
    'Puts right a slip in the record, by the keys of a JSON object. {"withdrawn": true} says that the message was never sent.';

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.warning_reference, gbe_store.trouble_to_cover');
call gbe_store.allow('gbe_operator',
    'execute on function gbe.issue_warning, gbe.replace_warning, gbe.cancel_warning, gbe.correct_warning');
