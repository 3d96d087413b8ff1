-- A node behind a transaction pooler cannot LISTEN, so it polls for the wakes that other nodes send it.
ALTER TABLE node ADD COLUMN polls boolean NOT NULL DEFAULT false;

-- Unlogged, since a lost wake only delays work until the next sweep.
CREATE UNLOGGED TABLE notice (
    node_id uuid NOT NULL,
    payload text NOT NULL,
    sent_at timestamptz NOT NULL DEFAULT now()
);
ALTER TABLE notice REPLICA IDENTITY FULL;
