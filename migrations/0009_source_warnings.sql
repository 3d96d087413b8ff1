ALTER TABLE source
    -- Names the latest transaction that stored a batch, so that a reader can tell how a commit with no answer ended.
    ADD COLUMN last_commit uuid,
    -- The newest few, oldest first, each as {"at", "text"}.
    ADD COLUMN warnings jsonb NOT NULL DEFAULT '[]';
