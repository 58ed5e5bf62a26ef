-- What has changed in the record of a year since it was signed.

create or replace function gbe_store.days_span(first_day date, last_day date) returns tstzrange
language sql stable
return tstzrange(gbe.day_start(first_day), gbe.day_start(last_day + 1));

-- The values of an entry in the trail of faults that bear on figures, with their times in the configured zone.
create or replace function gbe_store.shown_fault_values(columns jsonb) returns jsonb
language sql stable
return (select coalesce(jsonb_object_agg(key, case when key in ('number', 'kind') or value is null then value
                                                   else gbe_store.time_in_words(value::timestamptz) end), '{}')
        from jsonb_each_text(columns) where key in ('number', 'kind', 'last_seen_working', 'began', 'ended'));

-- Every entry of every trail that can move a figure. `spans` is the time that it bears on. `aton_ids` is NULL for
-- one that concerns no single aid. A new trail needs only a branch here.
create or replace view gbe_store.trail_entry (kind, id, at, author, aton_ids, spans, what, comment) as
select 'fault', c.id, c.at, c.author,
       array(select distinct aton_id from gbe_store.spans_changed_by(c)),
       (select range_agg(span) from gbe_store.spans_changed_by(c)),
       format('fault %s %s', c.fault_id, c.action) || coalesce(' (' || nullif(gbe_store.values_in_words(
           gbe_store.shown_fault_values(c.before),
           gbe_store.shown_fault_values(case c.action when 'added' then c.after - 'number' else c.after end)), '') || ')', ''), c.comment
from gbe_store.fault_change c
union all
select 'correction', c.id, c.at, c.author, nullif(array[c.aton_id], '{NULL}'), multirange(gbe_store.days_span(c.date, c.date)),
       case when c.new_ms = 0 then format('the correction of %s is withdrawn', c.field)
            else 'a correction ' || gbe_store.spell_correction(c.field, c.new_ms) end
       || case when c.old_ms <> 0 then format(' (it replaces one that %s)', gbe_store.spell_correction(c.field, c.old_ms)) else '' end,
       c.comment
from gbe_store.correction c where c.new_ms <> c.old_ms
union all
select 'register', c.id, c.at, c.author, array[gbe_store.aton_id(c.number)], multirange(tstzrange(c.bears_from, null)),
       format('entry %s (%s)', c.action, c.changes), c.comment
from gbe.register_changes c where c.id is not null
union all
select 'out of service', c.id, c.at, c.author, array[gbe_store.aton_id(c.number)], multirange(tstzrange(c.bears_from, c.bears_until)),
       format('time out of service %s %s (%s)', c.period_id, c.action, c.changes), c.comment
from gbe.out_of_service_changes c
union all
-- An aid's first entry is in no trail. It bears on the past only as far as the aid has days there.
select 'new aid', a.id, c.at, c.author, array[a.id],
       (select multirange(gbe_store.days_span(min(d.since), max(d.until)))
        from (select min(date), max(date) from gbe_store.day where aton_id = a.id
              union all
              select lower(days), upper(days) - 1 from gbe_store.quiet_year where aton_id = a.id) as d (since, until)
        having min(d.since) is not null),
       'the aid is added to the register', c.comment
from gbe.register_changes c join gbe_store.aton a using (number) where c.id is null
union all
select 'rule', c.id, c.at, c.author, null, '{(,)}',
       format('%s: %s → %s', c.subject, coalesce(c.old_value, 'none'), coalesce(c.new_value, 'none')), null
from gbe_store.rule_change c;

-- The journal calls this with each batch, once any year is signed.
create or replace function gbe_store.note_late_sessions(sessions gbe_store.session[]) returns void
language plpgsql as $$
declare
    signed_until timestamptz := gbe.day_start(make_date((select max(year) + 1 from gbe_store.sign_off), 1, 1));
begin
    insert into gbe_store.late_sessions (aton_id, replayed, sessions, first_report, last_report)
    select s.aton_id, s.replayed, count(*), min(t.first_report), max(t.last_report)
    from unnest(sessions) s,
         lateral (values (coalesce(s.first_report, s.arrived), coalesce(s.last_report, s.arrived))) as t (first_report, last_report)
    where t.first_report < signed_until
    group by s.aton_id, s.replayed, date_part('year', t.first_report at time zone (select gbe.time_zone()));
end
$$;

create or replace function gbe.changes_since_sign_off(sign_off_id integer) returns table (
    at timestamptz, kind text, author text, numbers text[], first_day date, last_day date, what text, comment text
)
language plpgsql stable security definer set search_path = '' set jit = off as $$
#variable_conflict use_column
declare
    signed gbe_store.sign_off := (select s from gbe_store.sign_off s where s.id = sign_off_id);
    covered tstzmultirange := multirange(gbe_store.days_span(signed.first_day, make_date(signed.year, 12, 31)));
    zone text := gbe.time_zone();
begin
    if signed.id is null then
        raise exception 'there is no signature %', sign_off_id;
    end if;
    return query
    with change as materialized (
        select e.at, e.kind, e.author, e.aton_ids, e.spans, e.what, e.comment from gbe_store.trail_entry e
        where not coalesce((signed.reflected ->> e.kind)::int8multirange @> e.id, false)
        union all
        select max(l.at), 'late report', null, array[l.aton_id], range_agg(tstzrange(l.first_report, l.last_report, '[]')),
               format('%s %s', case sum(l.sessions) when 1 then '1 session' else sum(l.sessions) || ' sessions' end,
                      case when l.replayed then 'replayed from a recording' else 'arrived late' end), null
        from gbe_store.late_sessions l
        where l.at > signed.signed_at and tstzrange(l.first_report, l.last_report, '[]') && covered
        group by l.aton_id, l.replayed, (l.at at time zone zone)::date
        union all
        -- An upgrade can work stored days out again, or change a formula.
        select max(f.applied_at), 'upgrade', null, null, covered, 'GBE was upgraded to ' || f.program_version, null
        from gbe_store.applied_file f
        where f.applied_at > signed.signed_at and f.program_version <> signed.rules ->> 'release'
        group by f.program_version
    )
    select c.at, c.kind, c.author, array(select a.number from gbe_store.aton a where a.id = any (c.aton_ids) order by 1),
           (lower(c.spans * covered) at time zone zone)::date,
           (greatest(upper(c.spans * covered) - interval '1 ms', lower(c.spans * covered)) at time zone zone)::date,
           c.what, c.comment
    from change c where c.spans && covered order by c.at;
end
$$;
comment on function gbe.changes_since_sign_off is
    'Each later change that bears on the days of a signature: of a fault, correction, register entry, time out of service or rule, and late reports and upgrades.';

call gbe_store.allow('gbe_reader', 'execute on function gbe.changes_since_sign_off');
