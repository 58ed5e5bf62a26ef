-- Sums for judging an aid on two clocks: by night, and round the clock.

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
drop function if exists
    gbe_store.ratios, gbe_store.judged, gbe_store.share_in_order, gbe_store.totals, gbe_store.totals_of_every_other,
    gbe_store.counted_again, gbe_store.light_troubles;

alter type gbe_store.sums
    -- The parts of failed_ms and failed_or_unknown_ms that count by night.
    add attribute service_failed_ms double precision,
    add attribute service_failed_or_unknown_ms double precision,
    -- The time over which a leading line is judged round the clock. 0 for an aid.
    add attribute line_ms double precision;

-- No stored sum has these. Until each is made again, its days are read.
truncate gbe_store.period_sum;
insert into gbe_store.stale_day
select aton_id, min(date) from gbe_store.day
where date < (select horizon from gbe_store.summing)
group by aton_id, date_trunc('month', date::timestamp);

alter table gbe_store.period_sum
    add service_failed_ms double precision,
    add service_failed_or_unknown_ms double precision,
    add line_ms double precision;

-- The entries that replace an earlier one, which are few beside the first entries.
create index on gbe_store.aton_history (aton_id, valid_from) where valid_from > '-infinity';
