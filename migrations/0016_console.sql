-- Attempts by response time, in bins much narrower than those of `histogram`, and only the bins that have any. An element
-- is a count times 256, plus its bin. Nodes of release 0.1.0 add to `histogram` alone.
ALTER TABLE stats ADD COLUMN fine_histogram integer[];

-- A 'token' is an application's bearer token for Svix's API. A 'used' pass is a link that has started a session: it signs
-- nobody in, and lets a reloaded frame find that session. Every stored pass passes, so none is read.
ALTER TABLE console_pass DROP CONSTRAINT console_pass_kind_check,
    ADD CONSTRAINT console_pass_kind_check CHECK (kind IN ('session', 'link', 'token', 'used')) NOT VALID,
    -- Of a link: the latest end of the session that it starts.
    ADD COLUMN session_ends_by timestamptz,
    -- Of a link: whether it may be framed, its theme, and where it leads back to.
    ADD COLUMN options jsonb;
