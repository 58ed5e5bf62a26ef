-- Timed silences. They stop notifications, and nothing else.

create or replace view gbe.silences as
select s.id, a.number, a.name, s."group", s.kind, s.begins, s.ends,
       case when s.cancelled_at is not null then 'cancelled' when s.ends <= now() then 'over'
            when s.begins > now() then 'planned' else 'in force' end as state,
       s.reason, s.entered_by, s.entered_at, s.cancelled_at, s.cancelled_by, s.closing_comment
from gbe_store.silence s left join gbe_store.aton a on a.id = s.aton_id;

call gbe_store.publish('gbe.silences', 'Times in which nobody is notified of some alarms. None can be changed or removed.', $$
    id: The silence's number.
    number: The aid that it is for. NULL if it is not for one aid.
    name: That aid's name.
    group: The group that it is for. NULL if it is not for one group.
    kind: The kind of alarm that it is for. NULL for all kinds.
    begins: When it begins.
    ends: When it ends, unless it is cancelled before.
    state: planned, in force, over or cancelled.
    reason: Why it was entered.
    entered_by: By whom.
    entered_at: When.
    cancelled_at: When it was ended early, or called off. NULL if it was not.
    cancelled_by: By whom.
    closing_comment: What they said.
$$);

-- The kind of the aids' own alarms that stand under an alarm of a link or of many aids.
create or replace function gbe_store.kind_explained_by(kind text) returns text
language sql immutable parallel safe
return case kind when 'gnss_trouble' then 'position_doubted' else 'no_communication' end;

-- When the silences that cover such an alarm at `moment` are due to end. NULL if none does.
-- An alarm of many aids is covered only if each aid's own would be.
create or replace function gbe_store.silenced_until(aton_id integer, aton_ids integer[], kind text, moment timestamptz)
returns timestamptz
language plpgsql stable parallel safe security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    is_of_many constant boolean := kind in ('mass_silence', 'gnss_trouble');
begin
    return (
        select case when bool_and(cover.ends is not null) then min(cover.ends) end
        from unnest(case when is_of_many then aton_ids else array[aton_id] end) as member,
        lateral (select max(s.ends) from gbe_store.silence s
                 where s.begins <= moment and moment < s.ends and coalesce(moment < s.cancelled_at, true)
                   and (s.aton_id is null or s.aton_id = member)
                   and (s."group" is null or s."group" = (select a."group" from gbe_store.aton a where a.id = member))
                   and (s.kind is null or s.kind = kind or is_of_many and s.kind = gbe_store.kind_explained_by(kind))
                ) as cover (ends));
end
$$;

create or replace function gbe.silence_alarms(
    reason text, ends timestamptz, number text = null, "group" text = null, kind text = null, begins timestamptz = null
) returns integer
language plpgsql security definer set search_path = '' as $$
#variable_conflict use_variable
declare
    silence_id integer;
begin
    -- What has been told cannot be taken back.
    begins := greatest(begins, now());
    if num_nonnulls(number, "group", kind) = 0 then
        raise exception 'a silence needs an aid, a group or a kind of alarm';
    elsif num_nonnulls(number, "group") = 2 then
        raise exception 'a silence is for an aid or for a group, not for both';
    elsif "group" is not null and not exists (select from gbe_store.aton a where a."group" = "group") then
        raise exception 'no aid is in the group %', quote_literal("group");
    elsif kind is not null and not exists (select from gbe.alarm_kinds k where k.kind = kind) then
        raise exception 'there is no kind of alarm %', quote_literal(kind)
            using hint = (select 'There are ' || string_agg(k.kind, ', ' order by k.kind) || '.' from gbe.alarm_kinds k);
    elsif kind in ('link_down', 'link_lagging') and num_nonnulls(number, "group") > 0 then
        raise exception '% belongs to a link, so it cannot be silenced for an aid or a group', kind;
    elsif coalesce(reason !~ '\S', true) then
        raise exception 'a silence needs a reason';
    elsif ends is null then
        raise exception 'a silence needs an end';
    elsif ends <= begins then
        raise exception 'a silence must end in the future, and after it begins';
    elsif not isfinite(ends) or ends - begins > interval '366 days' then
        raise exception 'a silence may last 366 days at most';
    end if;
    insert into gbe_store.silence as s (aton_id, "group", kind, begins, ends, reason, entered_by)
    values (case when number is not null then gbe_store.aton_id(number) end, "group", kind, begins, ends, reason,
            gbe_store.actor())
    returning s.id into silence_id;
    return silence_id;
end
$$;
comment on function gbe.silence_alarms is
    'Stops notifications for an aid or a group, for a kind of alarm, or for both, from now or from `begins`. Returns its id.';

create or replace function gbe.cancel_silence(silence_id integer, comment text = null) returns void
language plpgsql security definer set search_path = '' as $$
begin
    update gbe_store.silence
    set cancelled_at = now(), cancelled_by = gbe_store.actor(), closing_comment = nullif(trim(comment), '')
    where id = silence_id and cancelled_at is null and ends > now();
    if found then
        return;
    elsif exists (select from gbe_store.silence where id = silence_id) then
        raise exception 'silence % is already over', silence_id;
    end if;
    raise exception 'there is no silence %', silence_id;
end
$$;
comment on function gbe.cancel_silence is 'Ends a silence now, or calls off a planned one.';

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.silenced_until');
call gbe_store.allow('gbe_operator', 'execute on function gbe.silence_alarms, gbe.cancel_silence');
