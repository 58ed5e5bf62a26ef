-- What each column of the register may hold. Each function returns the cause, or NULL for a good value.
-- Every value is checked before it reaches the table, whose own errors would quote the row with its key.

create or replace function gbe_store.number_problem(value text, low numeric, high numeric, whole boolean)
returns text
language sql stable
return case
    -- Apart from the patterns, because a counted repeat makes them several times slower.
    when length(value) > 80 then 'is too long for a number'
    when whole and value !~ '^-?[0-9]+$' then format('%L is not a whole number', left(value, 60))
    when not whole and value !~ '^-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9][0-9]?)?$'
        then format('%L is not a number', left(value, 60))
    when value::numeric not between low and high then format('%s is not between %s and %s', value, low, high)
end;

create or replace function gbe_store.text_problem(value text, longest integer) returns text
language sql stable
return case
    when length(value) > longest then format('is longer than %s characters', longest)
    when value ~ '[\x01-\x1f\x7f-\x9f]' then 'holds a control character'
    when value <> btrim(value) then 'begins or ends with a space'
end;

create or replace function gbe_store.choice_problem(value text, choices text[]) returns text
language sql stable
return case when value <> all (choices)
            then format('%L is not one of: %s', left(value, 60), array_to_string(choices, ', ')) end;

create or replace function gbe_store.layout_problem(layout text) returns text
language plpgsql immutable as $$
begin
    if layout !~ '^[1-9][0-9]?([|+][1-9][0-9]?)*$' then
        return format('%L is not a flasher layout, such as 1, 1|2 or 1|2+3', left(layout, 60));
    end if;
    return (select format('%L must name each of the flashers 1 to %s once', layout, count(*))
            from regexp_split_to_table(layout, '[|+]') as flasher
            having count(distinct flasher) <> count(*) or max(flasher::integer) <> count(*));
end
$$;

create or replace function gbe_store.moment_problem(value text) returns text
language plpgsql stable as $$
begin
    if value ~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]+(Z|[+-][0-9:]+)$' and isfinite(value::timestamptz) then
        return null;
    end if;
    raise invalid_datetime_format;
exception when data_exception then
    return format('%L is not an ISO 8601 time with an offset, such as 2026-03-29T21:00:00Z', left(value, 60));
end
$$;

create or replace function gbe_store.date_problem(value text, first_year integer) returns text
language plpgsql stable as $$
begin
    if value !~ '^[0-9]{4}-[0-9]{2}-[0-9]{2}$' then
        raise invalid_datetime_format;
    end if;
    return case when value::date < make_date(first_year, 1, 1) then format('%s is before %s', value, first_year)
                when value::date > '2099-12-31' then format('%s is after 2099', value) end;
exception when data_exception then
    return format('%L is not an ISO 8601 date, such as 2026-03-29', left(value, 60));
end
$$;

create or replace function gbe_store.season_problem(value text) returns text
language plpgsql stable as $$
begin
    -- 2000 was a leap year.
    if value ~ '^[0-9]{2}-[0-9]{2}[.][.][0-9]{2}-[0-9]{2}$'
       and isfinite(('2000-' || left(value, 5))::date) and isfinite(('2000-' || right(value, 5))::date) then
        return null;
    end if;
    raise invalid_datetime_format;
exception when data_exception then
    return format('%L is not a first and a last day of the year, such as 04-20..11-14', left(value, 60));
end
$$;

-- Whether a light with this light_season is owed on a day. A season may run over the new year.
create or replace function gbe_store.in_light_season(season text, day date) returns boolean
language sql stable parallel safe
return case when season is null then true
            when left(season, 5) <= right(season, 5) then to_char(day, 'MM-DD') between left(season, 5) and right(season, 5)
            else to_char(day, 'MM-DD') >= left(season, 5) or to_char(day, 'MM-DD') <= right(season, 5) end;

-- Why a value cannot stand in a column, or NULL if it can.
create or replace function gbe_store.cell_problem(name text, value text) returns text
language sql stable
return case
    when value = '' then 'is empty'
    when name = 'number' then gbe_store.text_problem(value, 64)
    when name in ('name', 'group', 'district', 'owner') then gbe_store.text_problem(value, 200)
    when name = 'latitude' then gbe_store.number_problem(value, -90, 90, false)
    when name = 'longitude' then gbe_store.number_problem(value, -180, 180, false)
    when name in ('floating', 'heel_sensor', 'retired', 'racon', 'sound_signal', 'ais_weather')
        then gbe_store.choice_problem(value, '{true,false,yes,no}')
    when name = 'light' then gbe_store.choice_problem(value, '{night,always,none}')
    when name = 'flashers' then case when value not in ('1', '1|2', '1+2', '1|2+3') then gbe_store.layout_problem(value) end
    when name = 'interval_s' then gbe_store.number_problem(value, 1, 604800, true)
    when name = 'guard_radius_m' then gbe_store.number_problem(value, 0.1, 100000, false)
    when name = 'category' then gbe_store.number_problem(value, 1, 3, true)
    when name = 'serial' then coalesce(gbe_store.text_problem(value, 64), case when value ~ '[^ -~]|[,*$]'
        then 'a controller can send only ASCII, without , * or $' end)
    when name = 'key' then gbe_store.text_problem(value, 1000)
    when name = 'ais' then gbe_store.choice_problem(value, '{synthetic,virtual,real}')
    when name = 'mmsi' then gbe_store.number_problem(value, 1, 999999999, true)
    when name = 'aid_type' then gbe_store.number_problem(value, 0, 31, true)
    when name = 'width_m' then gbe_store.number_problem(value, 0, 126, true)
    when name = 'logged_since' then case when value is not null then gbe_store.date_problem(value, 1970) end
    when name = 'established' then case when value is not null then gbe_store.date_problem(value, 1000) end
    when name = 'light_season' then case when value is not null then gbe_store.season_problem(value) end
    when name = 'flat_volts' then gbe_store.number_problem(value, 0.1, 1000, false)
    when name = 'status' then gbe_store.choice_problem(value, '{in service,discontinued,seasonal}')
    when name in ('status_since', 'retired_since') then case when value is not null then gbe_store.moment_problem(value) end
    when name in ('status_comment', 'as_downloaded') then null
    else 'is not a column of the register'
end;

-- Whether an entry clears nothing and has no problem in any cell. Nearly all are like that, and need not be taken
-- apart: with each column named here, the planner leaves only that column's rule, which is twice as quick.
do $$
declare
    columns constant text[] := array(select attname::text from pg_attribute
                                     where attrelid = 'gbe_store.aton'::regclass and attnum > 0
                                       and attname not in ('id', 'established_at', 'undone')) || '{as_downloaded}';
begin
    execute format($define$
        create or replace function gbe_store.is_plain_entry(given jsonb) returns boolean
        language sql stable
        return given - %L::text[] = '{}' and not given @? 'strict $.* ? (@ == null)' and %s
        $define$,
        columns,
        (select string_agg(format('(not given ? %L or gbe_store.cell_problem(%1$L, given ->> %1$L) is null)', name), ' and ')
         from unnest(columns) name));
end
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe_store.in_light_season');
