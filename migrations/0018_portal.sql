-- A 'used' pass is a link that has started a session. It signs nobody in, and lets a reloaded frame find that session.
ALTER TABLE console_pass DROP CONSTRAINT console_pass_kind_check,
    ADD CONSTRAINT console_pass_kind_check CHECK (kind IN ('session', 'link', 'token', 'used')) NOT VALID,
    -- Of a link: whether it may be framed, its theme, and where it leads back to.
    ADD COLUMN options jsonb;
