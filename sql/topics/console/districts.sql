-- Keeping an account or a token to its own aids: those of its districts, and those of its owners.
--
-- The console names them in the setting gbe.own_aids, for one transaction. A trigger on each table then judges
-- every row that is written, so no function, page or import needs a check of its own, and none can forget it.
--
-- gbe_store.aids_concerned says which aids a row is about. A table with a column aton_id or alarm_id needs nothing
-- more. Any other table is closed to such accounts, until its topic overloads that function for the table's rows.

create or replace function gbe_store.is_own(district text, owner text) returns boolean
language sql stable parallel safe
return coalesce(current_setting('gbe.own_aids', true), '') = ''
    or coalesce(nullif(current_setting('gbe.own_aids', true), '')::jsonb -> 'districts' ? district, false)
    or coalesce(nullif(current_setting('gbe.own_aids', true), '')::jsonb -> 'owners' ? owner, false);

-- Such as "district North or owner Port of Kunda".
create or replace function gbe_store.own_aids_in_words(districts text[], owners text[]) returns text
language sql immutable
return array_to_string(
    array(select 'district ' || name from unnest(districts) name) || array(select 'owner ' || name from unnest(owners) name),
    ' or ');

-- The console knows this refusal by its constraint's name, and answers 403.
create or replace procedure gbe_store.refuse_as_not_own(cause text)
language plpgsql as $$
declare
    own constant jsonb := current_setting('gbe.own_aids');
begin
    raise insufficient_privilege using constraint = 'own_aids', message = format(
        '%s, and %s may change only the aids of %s', cause, gbe_store.actor(), gbe_store.own_aids_in_words(
            array(select jsonb_array_elements_text(own -> 'districts')),
            array(select jsonb_array_elements_text(own -> 'owners'))));
end
$$;

-- Refuses unless the aid is the account's own, and would also be with `columns` of the register laid over it.
create or replace procedure gbe_store.check_own(aid integer, columns jsonb = '{}')
language plpgsql as $$
declare
    held record;
    moved jsonb;
begin
    select number, district, owner into held from gbe_store.aton_now where id = aid;
    if not found then
        select number, district, owner into held from gbe_store.aton where id = aid;
    end if;
    moved := to_jsonb(held) || coalesce(columns, '{}');
    if not gbe_store.is_own(held.district, held.owner) then
        call gbe_store.refuse_as_not_own(format('aid %s belongs to others', held.number));
    elsif not gbe_store.is_own(moved ->> 'district', moved ->> 'owner') then
        call gbe_store.refuse_as_not_own(format('that would change who aid %s belongs to', held.number));
    end if;
end
$$;

-- Which aids a row is about ----------------------------------------------------------------------------
-- NULL means the whole authority, which is nobody's own. An empty array means that anyone may write the row.

create or replace function gbe_store.aids_of_alarm(alarm_id bigint) returns integer[]
language sql stable
return (select case when aton_id is null then nullif(aton_ids, '{}') else array[aton_id] end
        from gbe_store.alarm where id = alarm_id);

create or replace function gbe_store.aids_concerned(written anyelement) returns integer[]
language sql stable as $$
    select case when columns ->> 'aton_id' is not null then array[(columns ->> 'aton_id')::integer]
                else gbe_store.aids_of_alarm((columns ->> 'alarm_id')::bigint) end
    from to_jsonb(written) as columns
$$;

create or replace function gbe_store.aids_concerned(written gbe_store.silence) returns integer[]
language sql stable as $$
    select array_agg(id) from gbe_store.aton where id = written.aton_id or "group" = written."group" and not retired
$$;

create or replace function gbe_store.aids_concerned(written gbe_store.leading_line) returns integer[]
language sql stable as $$
    select written.members
$$;

create or replace function gbe_store.aids_concerned(written gbe_store.fault_change) returns integer[]
language sql stable as $$
    select array_agg(aton_id) from gbe_store.fault where id = written.fault_id
$$;

-- An import is judged by the rows that it writes. To be undone, it must have touched no other aids.
create or replace function gbe_store.aids_concerned(written gbe_store.import) returns integer[]
language sql stable as $$
    select array(
        select f.aton_id from gbe_store.imported_fault i join gbe_store.fault f on f.id = i.fault_id where i.import_id = written.id
        union select aton_id from gbe_store.aton_change where import_id = written.id
        union select aton_id from gbe_store.out_of_service_change where import_id = written.id)
    where written.undone_at is not null
    union all
    select '{}' where written.undone_at is null
$$;

-- An account may change its own password, but neither what is its own nor anything of another account.
create or replace function gbe_store.aids_concerned(written gbe_store.account) returns integer[]
language sql stable as $$
    select '{}'::integer[]
    where written.name = gbe_store.actor() and current_setting('gbe.own_aids')::jsonb
          = jsonb_build_object('districts', written.districts, 'owners', written.owners)
$$;

create or replace function gbe_store.aids_concerned(written gbe_store.account_change) returns integer[]
language sql stable as $$
    select '{}'::integer[] where written.name = gbe_store.actor()
$$;

-- The triggers -----------------------------------------------------------------------------------------

create or replace procedure gbe_store.check_all_own(aids integer[])
language plpgsql as $$
declare
    aid integer;
begin
    if aids is null then
        call gbe_store.refuse_as_not_own('that concerns the whole authority');
    end if;
    foreach aid in array aids loop
        call gbe_store.check_own(aid);
    end loop;
end
$$;

create or replace function gbe_store.keep_to_own_aids() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    aids integer[];
begin
    if tg_op <> 'INSERT' then
        aids := gbe_store.aids_concerned(old);
        call gbe_store.check_all_own(aids);
    end if;
    if tg_op <> 'DELETE' then
        aids := gbe_store.aids_concerned(new);
        call gbe_store.check_all_own(aids);
    end if;
    return null;
end
$$;

-- The register says whose an aid is, so there the aid must be the account's own both before and after. Its trails
-- show the moves that are planned or back-dated, which leave the present row as it is.
create or replace function gbe_store.keep_register_to_own_aids() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    if tg_table_name = 'aton_change' then
        call gbe_store.check_own(new.aton_id, new.before);
        call gbe_store.check_own(new.aton_id, new.after);
    elsif tg_table_name = 'aton_correction' then
        call gbe_store.check_own(new.aton_id, jsonb_build_object(new.column_name, new.old_value));
        call gbe_store.check_own(new.aton_id, jsonb_build_object(new.column_name, new.new_value));
    elsif tg_table_name = 'aton_entry' then
        call gbe_store.check_own(coalesce(new.aton_id, old.aton_id));
        -- To give a move another date is to move the aid for the time between.
        if new.valid_from <> old.valid_from then
            call gbe_store.check_own(old.aton_id, old.columns);
            call gbe_store.check_own(old.aton_id, gbe_store.picked(
                gbe_store.columns_at(old.aton_id, least(old.valid_from, new.valid_from) - interval '1 ms'), old.columns));
        end if;
    elsif tg_op <> 'INSERT' and not gbe_store.is_own(old.district, old.owner) then
        call gbe_store.refuse_as_not_own(format('aid %s belongs to others', old.number));
    elsif tg_op <> 'DELETE' and not gbe_store.is_own(new.district, new.owner) then
        call gbe_store.refuse_as_not_own(format('aid %s would belong to others', new.number));
    end if;
    return null;
end
$$;

-- The tables that have no trigger. Whatever a person does to an aid is also written to one that has.
create or replace function gbe_store.tables_open_to_every_district() returns name[]
language sql immutable
return '{session, untimed_session, report, pack, aton_state, opening, late_sessions}'::name[]  -- only the daemon writes these
    || '{reading_day}'
    || '{day, stretch, episode, alarm, notification, last_told, ended_silence}'                -- GBE works these out
    || '{pending_change, due_plan, stale_day, period_sum, summing, aton_history, aton_former}'
    || '{sign_in, sign_in_attempt, applied_request, edit_turn, upload_layout}'                 -- these are about no aid
    || '{imported_fault, list_edition, rule_change}';                                          -- these go with a row that is judged

do $$
declare
    guarded name;
begin
    for guarded in
        select relname from pg_class
        where relnamespace = 'gbe_store'::regnamespace and relkind in ('r', 'p') and not relispartition
          and relname <> all (gbe_store.tables_open_to_every_district())
    loop
        execute format(
            $sql$create or replace trigger keep_to_own_aids after insert or update or delete on gbe_store.%I for each row
                 when (current_setting('gbe.own_aids', true) <> '') execute function gbe_store.%I()$sql$,
            guarded, case when guarded in ('aton', 'aton_change', 'aton_correction', 'aton_entry')
                          then 'keep_register_to_own_aids' else 'keep_to_own_aids' end);
    end loop;
end
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.is_own');
