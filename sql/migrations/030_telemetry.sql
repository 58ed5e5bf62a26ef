-- What else a report can carry. A NULL takes no room, so other reports stay as small as they were.

alter table gbe_store.report
    add accuracy_m real,
    -- An object of numbers by name, such as {"solar_a": 1.2}.
    add readings jsonb,
    add dropped text;
