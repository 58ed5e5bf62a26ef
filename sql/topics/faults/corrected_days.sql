-- A change to the fault log puts the corrections of the days that it touches in question. A correction that was made
-- for one fault would otherwise cancel the next, and nobody would notice.

-- The time in which one entry of the trail changed what its fault says of an aid.
-- `affects` is the monitored function.
create or replace function gbe_store.spans_changed_by(entry gbe_store.fault_change)
returns table (aton_id integer, affects text, span tstzrange)
language plpgsql stable rows 2 set plan_cache_mode = force_generic_plan as $$
#variable_conflict use_column
declare
    -- An entry holds only what it changed, so the entries so far are laid over each other.
    after jsonb := (select jsonb_object_agg(v.key, v.value order by c.id)
                    from gbe_store.fault_change c, jsonb_each(c.after) v
                    where c.fault_id = entry.fault_id and c.id <= entry.id);
    before jsonb := case when entry.action <> 'added' then after || entry.before end;
begin
    return query
    select a.id, f.affects,
           unnest(range_agg(s.span) - case count(*) when 2 then multirange(range_intersect_agg(s.span)) else '{}' end)
    from unnest(array[before, after]) as version,
         jsonb_to_record(version) as v (number text, kind text, last_seen_working timestamptz, began timestamptz,
                                        ended timestamptz, withdrawn boolean)
    join gbe_store.aton a using (number)
    join gbe.fault_kinds k using (kind),
    unnest(k.functions) as f (affects),
    lateral (values (true, tstzrange(v.began, v.ended)),
                    (false, tstzrange(coalesce(v.last_seen_working, v.began), v.began))) as s (is_down, span)
    where v.withdrawn is not true
    group by a.id, f.affects, s.is_down;
end
$$;

-- The corrections in force on the days that one entry of the trail touches.
create or replace function gbe_store.corrections_touched_by(entry gbe_store.fault_change)
returns table (aton_id integer, date date, field text, correction_ms integer, needs_review boolean)
language plpgsql stable rows 1 as $$
begin
    return query
    select distinct d.aton_id, d.date, f.field, f.correction_ms, d.needs_review
    from gbe_store.spans_changed_by(entry) s
    join gbe_store.correction c on c.aton_id = s.aton_id and s.span && tstzrange(gbe.day_start(c.date), gbe.day_start(c.date + 1))
    join gbe_store.day d on (d.aton_id, d.date) = (c.aton_id, c.date),
    lateral (values ('light', 'light-down', d.light_down_correction_ms),
                    ('light', 'light-unknown', d.light_unknown_correction_ms),
                    ('location', 'off-position', d.off_position_correction_ms),
                    ('location', 'location-unknown', d.location_unknown_correction_ms)) as f (affects, field, correction_ms)
    where f.affects = s.affects and f.correction_ms <> 0;
end
$$;

-- Of these entries of the trail, those that can touch a correction. Few aids have one, so this keeps an import quick.
create or replace function gbe_store.entries_near_corrections(entry_ids bigint[]) returns setof gbe_store.fault_change
language sql stable set jit = off as $$
    select c.* from gbe_store.fault_change c join gbe_store.fault f on f.id = c.fault_id
    where c.id in (select unnest(entry_ids))
      and (f.aton_id in (select aton_id from gbe_store.correction) or c.before ? 'number')
$$;

-- The day is marked even if its measured times stay as they are: the fault may confirm an outage that was corrected away.
create or replace function gbe_store.mark_corrected_days() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    update gbe_store.day d set needs_review = true
    from gbe_store.entries_near_corrections(array(select id from added)) c, gbe_store.corrections_touched_by(c) t
    where (d.aton_id, d.date) = (t.aton_id, t.date) and not t.needs_review;
    return null;
end
$$;

create or replace trigger mark_corrected_days after insert on gbe_store.fault_change
    referencing new table as added for each statement execute function gbe_store.mark_corrected_days();

create or replace function gbe.corrections_in_question(fault_ids integer[])
returns table (number text, date date, field text, correction_ms integer, author text, comment text)
language sql stable security definer set search_path = '' as $$
    select distinct a.number, t.date, t.field, t.correction_ms, latest.author, latest.comment
    from gbe_store.entries_near_corrections(array(
             select id from gbe_store.fault_change where fault_id in (select unnest(fault_ids)))) c,
         gbe_store.corrections_touched_by(c) t
    join gbe_store.aton a on a.id = t.aton_id
    cross join lateral (select * from gbe_store.correction k
                        where (k.aton_id, k.date, k.field) = (t.aton_id, t.date, t.field) order by k.id desc limit 1) latest
    where t.needs_review
    order by 1, 2, 3
$$;
comment on function gbe.corrections_in_question is
    'The corrections on days that these faults touch or have touched, and that nobody has kept or dropped since.';

-- A note for each of the first few, and one for the rest.
create or replace function gbe_store.notes_on_corrections(fault_ids integer[]) returns text[]
language sql stable security definer set search_path = '' as $$
    with found as (select * from gbe.corrections_in_question(fault_ids) with ordinality)
    select array(
        select format('aid %s has a correction on %s that %s, made by %s: %s. It still applies, whatever the fault log says now, '
                      'so the day is marked for review. Keep the correction or drop it',
                      number, date, gbe_store.spell_correction(field, correction_ms), author, '"' || comment || '"')
        from found where ordinality <= 3
        union all
        select format('%s on days that are marked for review must be kept or dropped too',
                      case count(*) when 1 then '1 more correction' else count(*) || ' more corrections' end)
        from found where ordinality > 3 having count(*) > 0)
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe.corrections_in_question, gbe_store.notes_on_corrections');
