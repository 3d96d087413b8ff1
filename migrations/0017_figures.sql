-- Attempts by response time, in bins much narrower than those of `histogram`, and only the bins that have any. An element
-- is a count times 256, plus its bin. Nodes of release 0.1.0 add to `histogram` alone.
ALTER TABLE stats ADD COLUMN fine_histogram integer[];

-- When it got its present state. NULL if that was before this column.
ALTER TABLE endpoint ADD COLUMN state_since timestamptz;
ALTER TABLE endpoint ALTER COLUMN state_since SET DEFAULT now();

CREATE FUNCTION note_state_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    new.state_since := now();
    RETURN new;
END $$;
CREATE TRIGGER note_state_change BEFORE UPDATE OF state ON endpoint
    FOR EACH ROW WHEN (new.state <> old.state) EXECUTE FUNCTION note_state_change();
