-- Sums that count overlapping faults once and know their basis, and the AIS leg of a fix's delay.

-- The topics make these anew, in another shape. Users' views may stand on the two public ones, which are
-- therefore only emptied for the moment.
do $$
declare
    target regclass;
begin
    foreach target in array array[to_regclass('gbe.availability'), to_regclass('gbe.total_availability')] loop
        continue when target is null;
        execute format('create or replace view %s as select %s where false', target, (
            select string_agg(format('null::%s as %I', format_type(atttypid, atttypmod), attname), ', ' order by attnum)
            from pg_attribute where attrelid = target and attnum > 0));
    end loop;
end
$$;
drop view if exists gbe_store.total;
drop function if exists
    gbe_store.ratios, gbe_store.pool, gbe_store.judged, gbe_store.judged_by_rule, gbe_store.sum_between, gbe_store.gaps,
    gbe_store.whole_year_sums, gbe_store.unit_sums, gbe_store.unit_of, gbe_store.sums_at_once, gbe_store.aids_in;

alter type gbe_store.sums
    -- Time in which anything was wrong, and the same with all not-known time. Each moment counts once.
    add attribute failed_ms double precision,
    add attribute failed_or_unknown_ms double precision,
    add attribute logged_ms double precision;

-- No stored sum has these. Until each is made again, its days are read.
truncate gbe_store.period_sum;
insert into gbe_store.stale_day
select aton_id, min(date) from gbe_store.day
where date < (select horizon from gbe_store.summing)
group by aton_id, date_trunc('month', date::timestamp);

alter table gbe_store.period_sum
    add failed_ms double precision,
    add failed_or_unknown_ms double precision,
    add logged_ms double precision;
-- For all aids at once. The condition keeps the planner from taking it for one aid's sums while it lacks statistics.
create index on gbe_store.period_sum (period, first_day) where subject_id > 0;

-- A range of days as runs of stored years, stored months and single days.
create type gbe_store.run_of_periods as (period text collate "C", since date, until date);
create type gbe_store.cover as (
    since date,
    until date,
    runs gbe_store.run_of_periods[],
    -- Whether it is one year, month or day, so that there is nothing to add up.
    in_one_piece boolean,
    -- The aids whose stored sums there are out of date. A multirange is searched by halving, and an array is not.
    stale int4multirange
);

-- From a fix's arrival at GBE to the acknowledgement of its first broadcast.
alter table gbe_store.day
    add ais_leg_delays integer not null default 0,
    add ais_leg_sum_ms bigint not null default 0,
    add ais_leg_square_sum_ms2 double precision not null default 0;

alter type gbe_store.ais_totals
    add attribute leg_delays integer,
    add attribute leg_sum_ms bigint,
    add attribute leg_square_sum_ms2 double precision;
