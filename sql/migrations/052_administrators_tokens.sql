-- The API can now change the register, which needs an administrator.

alter table gbe_store.api_token
    drop constraint api_token_role_check,
    add constraint api_token_role_check check (role in ('reader', 'operator', 'administrator'));
