-- The encryption keys that stored data may need. A server that lacks one of them does not start.
CREATE TABLE key_check (
    -- How each value encrypted with the key begins. It tells nothing about the key.
    label         bytea PRIMARY KEY,
    first_used_at timestamptz NOT NULL DEFAULT now()
);
