-- Moves all that the current role owns in `public` to the schema `pushcart`, for `database_schema = "pushcart"`.
-- Stop every node first, and run it as Pushcart's role. It is not for a role that owns other tables there too.
DO $$
DECLARE
    object text;
BEGIN
    IF to_regnamespace('pushcart') IS NULL THEN
        CREATE SCHEMA pushcart;
    END IF;
    FOR object IN
        SELECT found.type || ' ' || found.identity
        FROM pg_shdepend, pg_identify_object(classid, objid, 0) AS found
        WHERE deptype = 'o' AND refobjid = current_user::regrole AND found.schema = 'public'
          AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
          -- A column's sequence moves with its table.
          AND NOT EXISTS (SELECT FROM pg_depend WHERE pg_depend.objid = pg_shdepend.objid AND found.type = 'sequence'
                                                  AND pg_depend.deptype IN ('a', 'i'))
    LOOP
        EXECUTE format('ALTER %s SET SCHEMA pushcart', object);
    END LOOP;
END $$;
