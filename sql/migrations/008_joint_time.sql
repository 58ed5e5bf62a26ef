-- What a day must know so that faults which overlap count once, and which of its time rests on a fault log.

alter table gbe_store.day
    -- Service time of a floating aid in which neither its light nor its location was known to be right.
    -- Each is part of both times that it names. They stay 0 on a day whose journal was gone at the upgrade.
    add down_off_position_ms integer not null default 0,
    add down_location_unknown_ms integer not null default 0,
    add unknown_off_position_ms integer not null default 0,
    add unknown_location_unknown_ms integer not null default 0,
    -- The part of monitored_ms that rests on the fault log alone. It has no contact, heel or AIS figure.
    add logged_ms integer not null default 0,
    -- Believed fixes that lay outside the guard ring, and fixes that were doubted.
    add fixes_outside integer not null default 0,
    add fixes_doubted integer not null default 0;

alter type gbe_store.day_totals
    add attribute down_off_position_ms integer,
    add attribute down_location_unknown_ms integer,
    add attribute unknown_off_position_ms integer,
    add attribute unknown_location_unknown_ms integer,
    add attribute logged_ms integer,
    add attribute fixes_outside integer,
    add attribute fixes_doubted integer;
