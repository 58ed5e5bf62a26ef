-- Corrections, and the trail that records them.

create or replace function gbe_store.refuse_change() returns trigger
language plpgsql as $$
begin
    raise exception 'the trail in %.% cannot be changed', tg_table_schema, tg_table_name;
end
$$;

create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.correction
    for each statement execute function gbe_store.refuse_change();
create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.rule_change
    for each statement execute function gbe_store.refuse_change();

-- What can be corrected. `stem` and `whole` name columns of gbe_store.day, without their endings: the duration, and
-- the owed time of which it is a part. `other_field` is the other part of that time. `in_words` is for messages.
create or replace view gbe_store.correctable (field, stem, whole, other_field, other_stem, in_words) as
values ('light-down', 'light_down', 'service', 'light-unknown', 'light_unknown', 'the light was down'),
       ('light-unknown', 'light_unknown', 'service', 'light-down', 'light_down', 'the light was not known'),
       ('off-position', 'off_position', 'floating', 'location-unknown', 'location_unknown', 'the aid was off position'),
       ('location-unknown', 'location_unknown', 'floating', 'off-position', 'off_position', 'the location was not known'),
       ('heel', 'heel_alert', 'heel_service', 'heel-unknown', 'heel_unknown', 'the aid was heeled'),
       ('heel-unknown', 'heel_unknown', 'heel_service', 'heel', 'heel_alert', 'the heel was not known');

-- Exactly, and without its sign: 14 h 7 min, or 1.5 s.
create or replace function gbe_store.spell_duration(duration_ms numeric) returns text
language sql immutable
return coalesce(nullif(concat_ws(' ', nullif(div(abs(duration_ms), 3600000), 0) || ' h',
                                      nullif(div(abs(duration_ms) % 3600000, 60000), 0) || ' min',
                                      nullif(trim_scale(abs(duration_ms) % 60000 / 1000), 0) || ' s'), ''), '0 s');

-- Such as "takes 2 h off light-down".
create or replace function gbe_store.spell_correction(field text, correction_ms bigint) returns text
language sql stable
return format(case when correction_ms > 0 then 'takes %s off %s' else 'adds %s to %s' end,
              gbe_store.spell_duration(correction_ms), field);

create or replace view gbe.corrections as
select c.id, c.at, c.author, a.number, c.date, c.field, c.measured_ms, c.old_ms, c.new_ms, c.comment
from gbe_store.correction c
left join gbe_store.aton a on a.id = c.aton_id;

call gbe_store.publish('gbe.corrections', 'Every correction ever made. Nobody can edit it.', $$
    id: Rises with each entry.
    at: When it was made.
    author: Who made it.
    number: The aid's number. NULL for GBE's uptime.
    date: The day that was corrected.
    field: What was corrected, or review where a marked day was confirmed.
    measured_ms: The measured duration at that moment.
    old_ms: The correction before.
    new_ms: The correction after. It is subtracted from the measured duration.
    comment: The author's reason.
$$);

create or replace view gbe.days_to_review as
select a.number, d.date, f.field, (to_jsonb(d) ->> (f.stem || '_correction_ms'))::bigint as correction_ms,
       latest.measured_ms as measured_then_ms, (to_jsonb(d) ->> (f.stem || '_ms'))::bigint as measured_now_ms,
       latest.author, latest.comment
from gbe_store.day d
join gbe_store.aton a on a.id = d.aton_id
left join gbe_store.correctable f on (to_jsonb(d) ->> (f.stem || '_correction_ms'))::bigint <> 0
left join lateral (
    select * from gbe_store.correction c
    where (c.aton_id, c.date, c.field) = (d.aton_id, d.date, f.field) order by c.id desc limit 1
) latest on true
where d.needs_review;

call gbe_store.publish('gbe.days_to_review',
    'The corrections of each day that late data or a fault has changed since, and days on which a reported fault could not be counted.', $$
    number: The aid's number.
    date: The day.
    field: What was corrected. NULL, like the rest, for a day that has no correction yet.
    correction_ms: The correction in force.
    measured_then_ms: The measured duration when it was made.
    measured_now_ms: The measured duration now.
    author: Who made it.
    comment: Their reason.
$$);

create or replace function gbe_store.day_for_update(wanted_number text, wanted_date date) returns gbe_store.day
language plpgsql as $$
declare
    wanted_id integer;
    found_day gbe_store.day;
begin
    if exists (select from gbe_store.leading_line l where l.number = wanted_number) then
        raise exception '% is a leading line', quote_literal(wanted_number) using hint = 'Correct one of its members.';
    end if;
    wanted_id := gbe_store.aton_id(wanted_number);
    found_day := gbe_store.locked_day(wanted_id, wanted_date);
    if found_day.date is null then
        raise exception 'aid % has no data for %', quote_literal(wanted_number), wanted_date;
    end if;
    return found_day;
end
$$;

-- Refuses a correction that would leave less than no time, or more than `whole_ms`.
-- Zero always passes, so that a correction can still be withdrawn after late data has changed its day.
create or replace procedure gbe_store.check_correction(
    field text, milliseconds bigint, measured_ms bigint, whole_ms bigint
) language plpgsql as $$
declare
    measured text := format('%s for %s', coalesce(
        (select c.in_words from gbe_store.correctable c where c.field = check_correction.field), 'GBE was running'),
        gbe_store.spell_duration(measured_ms));
begin
    if milliseconds is null then
        raise exception 'a correction needs a value' using hint = 'Give 0 to withdraw one.';
    elsif milliseconds <> 0 and whole_ms = 0 then
        raise exception 'that day has no time to which % applies', field;
    elsif milliseconds > measured_ms then
        raise exception '% that day, so % cannot be taken off', measured, gbe_store.spell_duration(milliseconds);
    elsif milliseconds < least(measured_ms - whole_ms, 0) then
        raise exception '% of the % that count that day, so % cannot be added',
            measured, gbe_store.spell_duration(whole_ms), gbe_store.spell_duration(milliseconds);
    end if;
end
$$;

create or replace function gbe.correct(number text, date date, field text, milliseconds bigint, comment text)
returns bigint
language plpgsql security definer set search_path = '' as $$
declare
    reason text := gbe_store.required_comment(comment);
    target gbe_store.correctable;
    day_row gbe_store.day;
    stored jsonb;
    measured_ms bigint;
    whole_ms bigint;
    other_ms bigint;
    entry_id bigint;
begin
    select * into target from gbe_store.correctable c where c.field = correct.field;
    if not found then
        raise exception '% cannot be corrected', quote_nullable(field)
            using hint = format('The fields are %s.', (select string_agg(c.field, ', ') from gbe_store.correctable c));
    end if;
    day_row := gbe_store.day_for_update(number, date);
    stored := to_jsonb(day_row);
    measured_ms := stored ->> (target.stem || '_ms');
    whole_ms := stored ->> (target.whole || '_ms');
    call gbe_store.check_correction(field, milliseconds, measured_ms, whole_ms);

    other_ms := gbe_store.within((stored ->> (target.other_stem || '_ms'))::bigint
                                 - (stored ->> (target.other_stem || '_correction_ms'))::bigint, whole_ms);
    if milliseconds <> 0 and measured_ms - milliseconds + other_ms > whole_ms then
        raise exception '% already takes % of the % that count that day, so there is no room for % of %',
            target.other_field, gbe_store.spell_duration(other_ms), gbe_store.spell_duration(whole_ms),
            gbe_store.spell_duration(measured_ms - milliseconds), field
            using hint = format('Correct %s first.', target.other_field);
    end if;

    execute format('update gbe_store.day set %I = $1 where (aton_id, date) = ($2, $3)', target.stem || '_correction_ms')
    using milliseconds, day_row.aton_id, date;
    insert into gbe_store.correction (author, aton_id, date, field, measured_ms, old_ms, new_ms, comment)
    values (gbe_store.actor(), day_row.aton_id, date, field, measured_ms,
            (stored ->> (target.stem || '_correction_ms'))::bigint, milliseconds, reason)
    returning id into entry_id;
    return entry_id;
end
$$;
comment on function gbe.correct is
    'Sets the correction that is subtracted from one duration of a day, and returns its id in gbe.corrections.';

create or replace function gbe.correct_uptime(date date, milliseconds bigint, comment text) returns bigint
language plpgsql security definer set search_path = '' as $$
declare
    reason text := gbe_store.required_comment(comment);
    length_ms bigint := (select u.length_ms from gbe_store.uptime_between(date, date) u);
    day_row gbe_store.uptime_day;
    entry_id bigint;
begin
    if date is null or length_ms = 0 then
        raise exception 'GBE has no uptime figure for %', date;
    end if;
    -- A day on which GBE was down throughout has no row yet. Either way the row is now locked.
    insert into gbe_store.uptime_day as u (date) values (date)
    on conflict on constraint uptime_day_pkey do update set uptime_correction_ms = u.uptime_correction_ms
    returning * into day_row;
    call gbe_store.check_correction('uptime', milliseconds, day_row.uptime_ms, greatest(length_ms, day_row.uptime_ms));
    update gbe_store.uptime_day u set uptime_correction_ms = milliseconds where u.date = day_row.date;
    insert into gbe_store.correction (author, date, field, measured_ms, old_ms, new_ms, comment)
    values (gbe_store.actor(), date, 'uptime', day_row.uptime_ms, day_row.uptime_correction_ms, milliseconds, reason)
    returning id into entry_id;
    return entry_id;
end
$$;
comment on function gbe.correct_uptime is
    'Sets the correction that is subtracted from GBE''s uptime on a day, and returns its id in gbe.corrections.';

create or replace function gbe.confirm_corrections(number text, date date, comment text) returns bigint
language plpgsql security definer set search_path = '' as $$
declare
    reason text := gbe_store.required_comment(comment);
    day_row gbe_store.day := gbe_store.day_for_update(number, date);
    entry_id bigint;
begin
    if not day_row.needs_review then
        raise exception 'aid % is not marked for review on %', quote_literal(number), date;
    end if;
    update gbe_store.day d set needs_review = false where (d.aton_id, d.date) = (day_row.aton_id, day_row.date);
    insert into gbe_store.correction (author, aton_id, date, field, comment)
    values (gbe_store.actor(), day_row.aton_id, date, 'review', reason)
    returning id into entry_id;
    return entry_id;
end
$$;
comment on function gbe.confirm_corrections is
    'Keeps a day''s corrections and clears its mark for review. It returns the id of the entry in gbe.corrections.';

create or replace function gbe.drop_corrections(number text, date date, comment text) returns integer
language plpgsql security definer set search_path = '' as $$
declare
    stored jsonb := to_jsonb(gbe_store.day_for_update(number, date));
    dropped integer := (select count(gbe.correct(number, date, c.field, 0, comment)) from gbe_store.correctable c
                        where (stored ->> (c.stem || '_correction_ms'))::bigint <> 0);
begin
    if dropped = 0 then
        raise exception 'aid % has no correction on %', quote_literal(number), date;
    end if;
    return dropped;
end
$$;
comment on function gbe.drop_corrections is 'Withdraws every correction of a day, and returns how many there were.';

-- Marks a corrected day for review when its measured times change. A day that is still running grows with each
-- flush, so there only a duration that shrinks, or grows by more than the time that has passed, counts as a change.
create or replace function gbe_store.flag_for_review() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    passed_ms integer := case when new.date >= gbe.today() - 1 then greatest(new.monitored_ms - old.monitored_ms, 0) else 0 end;
begin
    new.needs_review := (new.light_down_correction_ms, new.light_unknown_correction_ms, new.heel_alert_correction_ms,
                         new.heel_unknown_correction_ms, new.off_position_correction_ms,
                         new.location_unknown_correction_ms) <> (0, 0, 0, 0, 0, 0)
        and (new.needs_review or exists (
            select from unnest(array[
                new.service_ms - old.service_ms, new.heel_service_ms - old.heel_service_ms,
                new.floating_ms - old.floating_ms,
                new.light_down_ms - old.light_down_ms, new.light_unknown_ms - old.light_unknown_ms,
                new.heel_alert_ms - old.heel_alert_ms, new.heel_unknown_ms - old.heel_unknown_ms,
                new.off_position_ms - old.off_position_ms, new.location_unknown_ms - old.location_unknown_ms
            ]) as change_ms
            where change_ms not between 0 and passed_ms));
    return new;
end
$$;

create or replace trigger review_on_update before update on gbe_store.day for each row
    when (old.light_down_correction_ms | old.light_unknown_correction_ms | old.heel_alert_correction_ms
          | old.heel_unknown_correction_ms | old.off_position_correction_ms | old.location_unknown_correction_ms <> 0)
    execute function gbe_store.flag_for_review();

call gbe_store.allow('gbe_operator',
    'execute on function gbe.correct, gbe.correct_uptime, gbe.confirm_corrections, gbe.drop_corrections');
