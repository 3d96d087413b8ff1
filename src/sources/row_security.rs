//! PostgreSQL's row-level security, which hides rows without an error.

/// What a policy must allow.
#[derive(Clone, Copy)]
pub enum Command {
    Select,
    Delete,
}

/// A query that gives 1 if policies may keep the user from any row of `table`, else 0. `table` must be safe in SQL.
///
/// Policies let every row through if one that is permissive is `USING (true)`, and so is each that is restrictive.
pub fn query(table: &str, commands: &[Command]) -> String {
    let allows_all = |command: &Command| {
        let letter = match command {
            Command::Select => 'r',
            Command::Delete => 'd',
        };
        format!(
            "(SELECT coalesce(bool_or(polpermissive AND is_true) AND bool_and(polpermissive OR is_true), false)
              FROM (SELECT polpermissive, pg_get_expr(polqual, polrelid) = 'true' AS is_true FROM pg_policy
                    WHERE polrelid = '{table}'::regclass AND polcmd IN ('*', '{letter}') AND polqual IS NOT NULL
                      AND EXISTS (SELECT FROM unnest(polroles) member
                                  WHERE CASE member WHEN 0 THEN true ELSE pg_has_role(member, 'USAGE') END)) policies)"
        )
    };
    let allowed: Vec<_> = commands.iter().map(allows_all).collect();
    format!("SELECT (row_security_active('{table}') AND NOT ({}))::int::bigint", allowed.join(" AND "))
}

pub fn advice(table: &str) -> String {
    format!(
        "row-level security hides rows of {table}; give the user BYPASSRLS, \
         or a policy with USING (true) and none that restricts it"
    )
}
