-- Aids that rest on the fault log, and corrections of an entry's past.

-- It says from when there are figures, and so has no history of its own.
alter table gbe_store.aton add logged_since date check (logged_since between '1970-01-01' and '2099-12-31');
