-- Sessions of the console, and the links that start one.
CREATE TABLE console_pass (
    -- SHA-256 of the random secret in the cookie or the link.
    digest     bytea PRIMARY KEY,
    kind       text NOT NULL CHECK (kind IN ('session', 'link')),
    -- Whose it is, as JSON. The credentials behind it are checked again at every use.
    holder     text COLLATE "C" NOT NULL,
    -- For the admin, a MAC of the password under that secret: a new password ends the session.
    proof      bytea,
    expires_at timestamptz NOT NULL
);
CREATE INDEX console_pass_by_holder ON console_pass (holder, kind, expires_at);
CREATE INDEX console_pass_by_expiry ON console_pass (expires_at);

-- Failed sign-ins. Names are hashed to a fixed number of slots, so that strangers cannot grow the table.
CREATE TABLE console_sign_in (
    slot     integer PRIMARY KEY,
    attempts integer NOT NULL,
    ends_at  timestamptz NOT NULL
);
