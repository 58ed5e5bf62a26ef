-- Signing a year off: what the signer should know first, the signature, and its withdrawal.

do $$
declare
    kept text;
begin
    foreach kept in array array['sign_off', 'sign_off_withdrawal', 'signed_figure', 'late_sessions'] loop
        execute format('create or replace trigger keep_the_trail before update or delete or truncate on gbe_store.%I
                        for each statement execute function gbe_store.refuse_change()', kept);
    end loop;
end
$$;
insert into gbe_store.write_gate values ('sign_off') on conflict do nothing;

create or replace view gbe.sign_offs as
select s.id, s.year,
       case when w.sign_off_id is not null then 'withdrawn'
            when s.id = max(s.id) filter (where w.sign_off_id is null) over (partition by s.year) then 'in force'
            else 'replaced' end as state,
       s.signed_at, s.signed_by, s.comment, s.first_day, s.rules, s.concerns,
       w.at as withdrawn_at, w.author as withdrawn_by, w.comment as withdrawal_comment
from gbe_store.sign_off s left join gbe_store.sign_off_withdrawal w on w.sign_off_id = s.id;

call gbe_store.publish('gbe.sign_offs', 'Every signature of a year. Nobody can edit it.', $$
    id: Rises with each signature.
    year: The year that was signed.
    state: in force; replaced, by a later signature of the same year; or withdrawn.
    signed_at: When it was signed.
    signed_by: By whom.
    comment: What the signer wrote.
    first_day: The first day that its figures cover. With a three-year figure, it lies two years before the year.
    rules: The settings, targets, time zone, leading lines and release of GBE that were in force.
    concerns: The rows of gbe.sign_off_concerns when it was signed.
    withdrawn_at: When it was withdrawn. NULL if it was not.
    withdrawn_by: By whom.
    withdrawal_comment: Why.
$$);

create or replace function gbe_store.rules_in_force() returns jsonb
language sql stable
return (select jsonb_object_agg(name, value) from gbe.settings) || jsonb_build_object(
    'targets', (select jsonb_object_agg(category, gbe.target(category::smallint)) from generate_series(1, 3) as category),
    'time_zone', (select time_zone from gbe_store.setting),
    'leading_lines', (select coalesce(jsonb_agg(l order by l.number), '[]') from gbe.leading_lines l),
    'release', (select program_version from gbe_store.applied_file order by applied_at desc limit 1));

-- The aids that `aids_without_figure` counts, and why each has none.
create or replace function gbe_store.aids_left_out(first_day date, last_day date, only_numbers text[] = null)
returns table (number text, name text, "group" text, category smallint, why text)
language sql stable security definer set search_path = '' set jit = off as $$
    select s.number, s.name, s."group", s.category, case
        when (s.entry).ais = 'virtual' then 'it is a virtual aid'
        when a.monitored_ms > 0 and (s.entry).light <> 'none' then 'its light was never owed, or never reported on'
        when a.monitored_ms > 0 then 'it is fixed and unlit, and its fault log was not complete'
        when a.seasonal_ms + a.discontinued_ms > 0 then 'it was out of service throughout'
        else 'it had no telemetry, and its fault log was not complete' end
    from gbe_store.aids_on(last_day) s
    left join (select * from gbe.availability_between(first_day, last_day)
               where coalesce(number = any (only_numbers), true) offset 0) a on a.number = s.number
    where s.in_use and a.availability is null and coalesce(s.number = any (only_numbers), true)
$$;

create or replace function gbe.sign_off_concerns(year integer) returns table (concern text, number text, name text, what text)
language sql stable security definer set search_path = '' set jit = off as $$
    select concern, number, name, what
    from (select make_date(year, 1, 1), make_date(year, 12, 31), gbe.day_start(make_date(year + 1, 1, 1)), gbe.time_zone())
        as y (first_day, last_day, until, zone),
    lateral (
        select 1, 'not counted', null, null,
               format('GBE last saved its accounts on %s, so the telemetry of the year is counted no further',
                      to_char(max(r.last_seen) at time zone zone, 'YYYY-MM-DD "at" HH24:MI'))
        from gbe_store.run r
        having max(r.last_seen) < until and not exists (
            select from gbe_store.day d where d.date > last_day and d.monitored_ms > d.logged_ms)
        union all
        -- An earlier year's day counts too, since it is a part of the three-year figure.
        select 2, 'day to review', a.number, a.name, format('%s is marked for review', d.date)
        from gbe_store.day d join gbe_store.aton a on a.id = d.aton_id
        where d.needs_review and d.date between make_date(year - 2, 1, 1) and last_day
        union all
        select 3, 'open fault', f.number, f.name,
               format('fault %s (%s) has been open since %s', f.id, f.kind, (f.began at time zone zone)::date)
        from gbe.faults f where f.state = 'open' and f.began < least(until, now() - interval '60 days')
        union all
        select 4, 'no figure', l.number, l.name, l.why from gbe_store.aids_left_out(first_day, last_day) l
    ) as c (place, concern, number, name, what)
    order by place, substring(number from '^[0-9]+')::numeric, number, what
$$;
comment on function gbe.sign_off_concerns is
    'What to know before signing a year: telemetry that is not counted to its end, days marked for review, faults that have been open for 60 days, and aids with no figure.';

create or replace function gbe.sign_off_fingerprint(year integer) returns text
language sql stable security definer set search_path = '' set jit = off as $$
    select md5(concat(
        gbe_store.rules_in_force(), array(select c from gbe.sign_off_concerns(year) c),
        array(select (period, kind, subject, function, round(availability::numeric, 12), round(worst_case::numeric, 12), verdict)::text
              from gbe_store.figures_to_sign(year) order by 1)))
$$;
comment on function gbe.sign_off_fingerprint is
    'Changes whenever the figures, rules or concerns of a year do. Given to gbe.sign_off, it makes sure that what is signed is what was seen.';

-- Why the year cannot be signed now, or NULL if it can. A change to an aid that has no past can wait for good.
create or replace function gbe_store.why_not_signable(year integer) returns text
language sql stable security definer set search_path = '' as $$
    select case
        when year is null or year not between 1970 and 2200 then 'the year must lie between 1970 and 2200'
        when year >= date_part('year', gbe.today()) then format('%s is not over, so it cannot be signed yet', year)
        when exists (select from gbe_store.pending_change p join gbe_store.aton a on a.id = p.aton_id
                     where p.since < gbe.day_start(make_date(year + 1, 1, 1))
                       and (p.replayed or a.logged_since is not null
                            or not isempty(gbe_store.days_with_data(a.id))))
          or exists (select from gbe_store.aton_state where late_since < gbe.day_start(make_date(year + 1, 1, 1)))
            then format('a change has yet to reach the figures of %s. Try again when they have been recomputed', year)
        when coalesce(gbe_store.first_day_with_data(make_date(year, 1, 1)) > make_date(year, 12, 31), true)
            then format('there are no figures for %s', year)
    end
$$;

create or replace function gbe.sign_off(year integer, comment text = '', replaces integer = null, fingerprint text = null)
returns integer
language plpgsql security definer set search_path = '' set jit = off as $$
#variable_conflict use_variable
declare
    in_force gbe.sign_offs;
    problem text := gbe_store.why_not_signable(year);
    new_id integer;
begin
    if problem is not null then
        raise exception '%', problem;
    end if;
    -- Of two signers at once, the second waits here and then sees the first one's signature. The row is updated and
    -- not only locked, so that a second signer who reads from an older snapshot fails instead.
    update gbe_store.write_gate set table_name = table_name where table_name = 'sign_off';
    select * into in_force from gbe.sign_offs s where s.year = year and s.state = 'in force';
    if in_force.id is null and replaces is not null then
        raise exception '% has no signature in force, so there is none to replace', year;
    elsif in_force.id is distinct from replaces then
        raise exception '% was already signed by % on %, as signature %', year, in_force.signed_by,
            to_char(in_force.signed_at at time zone gbe.time_zone(), 'YYYY-MM-DD "at" HH24:MI'), in_force.id
            using hint = 'To sign it again, say that you replace that signature.';
    elsif replaces is not null then
        perform gbe_store.required_comment(comment);
    end if;

    -- One statement, so that the figures, the checks and the trails are all read at the same moment.
    with figure as materialized (
        select * from gbe_store.figures_to_sign(year)
    ), signature as (
        insert into gbe_store.sign_off (year, signed_at, signed_by, comment, first_day, rules, concerns, reflected)
        select year, clock_timestamp(), gbe_store.actor(), coalesce(comment, ''),
               make_date(case when exists (select from figure where period = '3-year') then year - 2 else year end, 1, 1),
               gbe_store.rules_in_force(), (select coalesce(jsonb_agg(c), '[]') from gbe.sign_off_concerns(year) c),
               (select coalesce(jsonb_object_agg(kind, ids::text), '{}')
                from (select kind, range_agg(int8range(id, id, '[]')) as ids from gbe_store.trail_entry group by kind) t)
        returning id
    ), kept as (
        insert into gbe_store.signed_figure select s.id, f.* from signature s, figure f
    )
    select id, coalesce(gbe_store.why_not_signable(year), case
               when fingerprint is not null and fingerprint <> gbe.sign_off_fingerprint(year)
               then format('the figures of %s, or its concerns, have changed since you saw them. Look at them again', year) end)
    into new_id, problem from signature;
    if problem is not null then
        raise exception '%', problem;
    end if;
    return new_id;
end
$$;
comment on function gbe.sign_off is
    'Keeps the figures of a year that is over, and returns the id of the signature. To sign again, give a comment and the id of the signature that it replaces.';

create or replace function gbe.withdraw_sign_off(sign_off_id integer, comment text) returns void
language plpgsql security definer set search_path = '' as $$
begin
    call gbe_store.keep_writers_out('sign_off');
    if not exists (select from gbe_store.sign_off s where s.id = sign_off_id) then
        raise exception 'there is no signature %', sign_off_id;
    end if;
    insert into gbe_store.sign_off_withdrawal (sign_off_id, author, comment)
    values (sign_off_id, gbe_store.actor(), gbe_store.required_comment(comment)) on conflict do nothing;
    if not found then
        raise exception 'signature % is already withdrawn', sign_off_id;
    end if;
end
$$;
comment on function gbe.withdraw_sign_off is
    'Withdraws a signature that was made by mistake. It stays on record, and the one that it replaced is in force again.';

call gbe_store.allow('gbe_reader',
    'execute on function gbe.sign_off_concerns, gbe.sign_off_fingerprint',
    'execute on function gbe_store.aids_left_out, gbe_store.why_not_signable');
call gbe_store.allow('gbe_operator', 'execute on function gbe.sign_off, gbe.withdraw_sign_off');
