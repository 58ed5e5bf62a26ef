-- Keeps gbe_store.period_sum up to date. The stored sums only make reading faster: see figures/sums_over_ranges.sql.
--
-- Whoever writes a day adds a mark for it to stale_day, in the same transaction and without waiting. refresh_figures
-- deletes the marks that it can see and then sums their months, so a write that it missed still has its mark.
-- The horizon is the first day that is in no stored sum.
--
-- Updates of today's rows, which are nearly all writes, leave no mark, because today is never summed. That
-- is safe if such a write has ended before its day is summed. So each writer shares a lock on the horizon's row
-- from before it reads the clock, and the horizon moves only at a moment when nobody holds it.

create or replace function gbe_store.clock_date() returns date
language sql volatile
return (clock_timestamp() at time zone gbe.time_zone())::date;

create or replace function gbe_store.no_day_is_being_written() returns boolean
language plpgsql as $$
begin
    perform from gbe_store.summing for update nowait;
    -- Only a rollback frees a row's lock early, and the writers must not wait for the summing.
    raise no_data_found;
exception
    when no_data_found then return true;
    when lock_not_available then return false;
end
$$;

-- The lock that whatever changes stored sums or their rules takes first. It is an update and not a plain lock, so that a
-- transaction with an older snapshot fails instead of summing by old rules.
create or replace procedure gbe_store.lock_sums()
language sql as $$
    update gbe_store.summing set horizon = horizon
$$;

create or replace function gbe_store.mark_stale_days() returns trigger
language plpgsql security definer set search_path = '' as $$
declare
    summed_before date := (select horizon from gbe_store.summing);
    mark_before date := 'infinity';
begin
    if tg_op = 'UPDATE' then
        perform from gbe_store.summing for key share;
        mark_before := greatest(gbe_store.clock_date(), summed_before);
    end if;
    -- Every stored sum begins with a month, so a month's earliest mark stands for the rest. Each day
    -- from the horizon on keeps its own, which brings the refresher back when that day is over.
    insert into gbe_store.stale_day
    select c.aton_id, min(c.date) from changed c
    where c.date < mark_before
    group by c.aton_id, case when c.date < summed_before then c.date - date_part('day', c.date)::integer end,
             case when c.date >= summed_before then c.date end;
    return null;
end
$$;

create or replace trigger stale_on_insert after insert on gbe_store.day
    referencing new table as changed for each statement execute function gbe_store.mark_stale_days();
create or replace trigger stale_on_update after update on gbe_store.day
    referencing new table as changed for each statement execute function gbe_store.mark_stale_days();
create or replace trigger stale_on_delete after delete on gbe_store.day
    referencing old table as changed for each statement execute function gbe_store.mark_stale_days();

create or replace function gbe_store.mark_moved_days() returns trigger
language plpgsql security definer set search_path = '' as $$
begin
    if tg_op = 'TRUNCATE' then
        call gbe_store.lock_sums();
        delete from gbe_store.period_sum;
    else
        insert into gbe_store.stale_day values (old.aton_id, old.date), (new.aton_id, new.date);
    end if;
    return null;
end
$$;

create or replace trigger stale_on_move after update of aton_id, date on gbe_store.day
    for each row when ((old.aton_id, old.date) <> (new.aton_id, new.date))
    execute function gbe_store.mark_moved_days();
create or replace trigger stale_on_truncate after truncate on gbe_store.day
    for each statement execute function gbe_store.mark_moved_days();

create or replace function gbe_store.first_in_each_month(days datemultirange) returns setof date
language sql immutable
begin atomic
    select min(greatest(lower(span), month::date))
    from unnest(days) span,
         generate_series(date_trunc('month', lower(span)::timestamp), (upper(span) - 1)::timestamp, '1 month') month
    group by month;
end;

-- Has a line's sums made again, after its members or the rules that its days follow have changed.
create or replace procedure gbe_store.forget_line_sums(line_id integer)
language plpgsql as $$
begin
    call gbe_store.lock_sums();
    delete from gbe_store.period_sum where subject_id = line_id;
    -- A line has days only where all of its members do, so one member's months are enough.
    insert into gbe_store.stale_day
    select l.members[1], gbe_store.first_in_each_month(gbe_store.days_with_data(l.members[1]))
    from gbe_store.leading_line l where l.id = line_id;
end
$$;

-- Marks the quiet days that have changed, for each of some aids. An aid's own stored sums leave its quiet days out, so
-- only the members of lines need marks. While somebody is changing the lines, any aid may be becoming a member.
create or replace procedure gbe_store.mark_lines_stale(aids integer[], days datemultirange[])
language plpgsql as $$
declare
    lines_are_settled boolean;
begin
    perform from gbe_store.write_gate where table_name = 'leading_line' for update skip locked;
    lines_are_settled := found;
    insert into gbe_store.stale_day
    select c.aton_id, gbe_store.first_in_each_month(c.days) from unnest(aids, days) as c (aton_id, days)
    where not lines_are_settled or c.aton_id in (select unnest(members) from gbe_store.leading_line);
end
$$;

-- Those of the aids (NULL for all) whose stored sums cannot be relied on, in a range that begins with a month.
-- Every other aid's reach exactly to the horizon.
create or replace function gbe_store.stale_aids(aids integer[], since date, until date) returns integer[]
language sql stable parallel safe
return array(select distinct s.aton_id from gbe_store.stale_day s
             where s.date between since and until and s.date < (select horizon from gbe_store.summing)
               and (aids is null or s.aton_id in (select unnest(aids))));

-- Sums the months of up to 500 marks again, and returns how many are left, counting to 1,000. Call it in a transaction of its own.
create or replace function gbe_store.refresh_figures() returns bigint
language plpgsql security definer set search_path = '' set jit = off as $$
declare
    today date := gbe_store.clock_date();
    sum_before date := (select horizon from gbe_store.summing);
    aids integer[];
    dates date[];
begin
    -- A clock that was ahead has left sums of days that have yet to come.
    if sum_before > today + 1 then
        update gbe_store.summing set horizon = today returning horizon into sum_before;
        with undone as (delete from gbe_store.period_sum where last_day >= today returning subject_id, first_day)
        insert into gbe_store.stale_day
        select subject_id, unnest(array[first_day, today - 1, today]) from undone where subject_id > 0;
    end if;
    -- An older snapshot could lack a write that ended just before the lock was found free.
    if today > sum_before and current_setting('transaction_isolation') = 'read committed'
            and gbe_store.no_day_is_being_written() then
        sum_before := today;
    end if;
    if not exists (select from gbe_store.stale_day s where s.date < sum_before) then
        return 0;
    end if;
    update gbe_store.summing set horizon = greatest(horizon, sum_before) returning horizon into sum_before;

    with taken as (
        delete from gbe_store.stale_day
        where ctid = any(array(select s.ctid from gbe_store.stale_day s where s.date < sum_before
                               order by s.aton_id, s.date limit 500))
        returning aton_id, date
    )
    select array_agg(aton_id), array_agg(date) into aids, dates from taken;

    call gbe_store.store_sums(aids, dates, sum_before);
    return (select count(*) from (select from gbe_store.stale_day s where s.date < sum_before limit 1000) m);
end
$$;

call gbe_store.allow('gbe_daemon', 'execute on function gbe_store.refresh_figures');
call gbe_store.allow('gbe_admin', 'execute on function gbe_store.refresh_figures');
