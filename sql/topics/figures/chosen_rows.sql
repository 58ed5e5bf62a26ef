-- The rows of gbe.availability and gbe.total_availability, chosen as the console's pages ask for them.

-- Some kinds of total, of all aids or of those in a group or a category. With the label day, month or year there
-- is a row for each such period that touches the range.
create or replace function gbe_store.totals_at_once(
    since date, until date, kinds text[], only_group text = null, only_category integer = null, label text = 'range'
) returns setof gbe.availability
language sql stable parallel safe as $$
    select t.*
    from (select period_start, period_end from gbe.periods
          where label in ('day', 'month', 'year') and period = label and period_end >= since and period_start <= until
          union all
          select since, until where label not in ('day', 'month', 'year')) p,
         gbe_store.total_rows(label, p.period_start, p.period_end, only_group, only_category) t
    where t.kind = any (kinds)
$$;

-- Some kinds of total for each period of any one kind that touches the range.
create or replace function gbe_store.totals_by_period(
    since date, until date, kinds text[], only_group text, only_category integer, label text
) returns setof gbe.availability
language sql stable parallel safe as $$
    select t.* from gbe.periods p, gbe_store.total_rows(label, p.period_start, p.period_end, only_group, only_category) t
    where p.period = label and p.period_end >= since and p.period_start <= until and t.kind = any (kinds)
$$;

create or replace function gbe_store.aids_at_once(since date, until date, only_group text = null, only_category integer = null)
returns setof gbe.availability
language sql stable parallel safe as $$
    select * from gbe.availability_between(since, until) a
    where (only_group is null or a."group" = only_group) and (only_category is null or a.category = only_category)
$$;

call gbe_store.allow('gbe_reader',
    'execute on function gbe_store.totals_at_once, gbe_store.totals_by_period, gbe_store.aids_at_once');
