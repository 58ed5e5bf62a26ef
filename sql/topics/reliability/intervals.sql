-- Confidence intervals for the mean of an exponential time, from a count of events and their exposure.

-- Newton's method on the series Φ(z) = 1/2 + φ(z) (z + z³/3 + z⁵/15 + ...).
create or replace function gbe_store.normal_quantile(p float8) returns float8
language plpgsql immutable strict parallel safe as $$
declare
    z float8 := 0;
    step float8;
    term float8;
    series float8;
    odd integer;
begin
    loop
        term := z; series := z; odd := 1;
        while abs(term) > 1e-16 loop
            odd := odd + 2; term := term * z * z / odd; series := series + term;
        end loop;
        step := (p - 0.5) * sqrt(2 * pi()) * exp(z * z / 2) - series;
        z := z + step;
        exit when abs(step) < 1e-9;
    end loop;
    return z;
end
$$;

-- Half the chi-square quantile with 2k degrees of freedom. Wilson and Hilferty's approximation is within
-- 0.04% from k = 100, for p from 0.0005 to 0.9995. Below that, Newton's method makes it exact.
create or replace function gbe_store.gamma_quantile(k bigint, p float8) returns float8
language plpgsql immutable strict parallel safe as $$
declare
    x float8;
    step float8;
    term float8;
    above float8;
begin
    if k <= 1 then
        return -k * ln(1 - p);
    end if;
    x := k * (1 - 1 / (9 * k::float8) + gbe_store.normal_quantile(p) / (3 * sqrt(k::float8))) ^ 3;
    while k < 100 loop
        term := exp(-x); above := term;
        for j in 1 .. k - 1 loop
            term := term * x / j; above := above + term;
        end loop;
        step := (above - (1 - p)) / term;
        x := x + step;
        exit when abs(step) < 1e-9 * x;
    end loop;
    return x;
end
$$;

create or replace function gbe.count_interval(events bigint, confidence float8, out low float8, out high float8)
language plpgsql immutable parallel safe security definer set search_path = '' as $$
begin
    if confidence is null or confidence not between 0.5 and 0.999 then
        raise exception 'the confidence must be from 0.5 to 0.999, not %', confidence;
    elsif events < 0 then
        raise exception 'a count cannot be negative';
    end if;
    low := gbe_store.gamma_quantile(events, (1 - confidence) / 2);
    high := gbe_store.gamma_quantile(events + 1, (1 + confidence) / 2);
end
$$;
comment on function gbe.count_interval is
    'The two-sided interval for the expected number of events, given how many were seen (Poisson, chi-square).';

create or replace function gbe_store.hours(ms float8) returns float8
language sql immutable parallel safe
return ms / 3600000;

-- A range of days with either end left open. An open start is a New Year's Day, so that stored years are used.
create or replace function gbe_store.day_range(
    inout first_day date, inout last_day date, out since timestamptz, out until timestamptz
) language plpgsql stable parallel safe security definer set search_path = '' as $$
begin
    first_day := coalesce(first_day, date_trunc('year', least(
        gbe_store.first_day_with_data('-infinity'),
        (select min(r.began) at time zone gbe.time_zone() from gbe_store.run r)::date,
        gbe.today())::timestamp)::date);
    last_day := coalesce(last_day, gbe.today());
    since := gbe.day_start(first_day);
    until := greatest(since, gbe.day_start(last_day + 1));
end
$$;

call gbe_store.allow('gbe_reader', 'execute on function gbe.count_interval, gbe_store.hours, gbe_store.day_range');
