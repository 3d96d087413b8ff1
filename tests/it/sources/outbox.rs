//! An outbox whose rows are hidden, or cannot be deleted.

use super::{
    FORGET_KEYS, doctor, failing, has_accepted, has_stored_once, node_with, numbered_all, running,
    servers::{Bus, Outbox},
};

#[tokio::test]
async fn row_level_security_is_named_unless_it_lets_every_row_through() {
    let mut outbox = Outbox::create().await;
    let (database, user) = (outbox.database.clone(), outbox.database.name.clone());
    database.execute(&format!("CREATE ROLE {user} LOGIN; GRANT SELECT, DELETE ON pushcart_outbox TO {user}")).await;
    let node = node_with(&outbox.source().replace("//postgres:", &format!("//{user}:"))).start().await;
    node.tenant("acme").await;
    running(&node).await;

    database.execute("ALTER TABLE pushcart_outbox ENABLE ROW LEVEL SECURITY").await;
    outbox.send(&numbered_all(0..3)).await;
    failing(&node, "row-level security").await;

    // What can be seen is read, but the rest must not go unnoticed.
    let policies = format!(
        "CREATE POLICY all_rows ON pushcart_outbox TO {user} USING (true);
         CREATE POLICY few_rows ON pushcart_outbox AS RESTRICTIVE USING (id < 3)"
    );
    database.execute(&policies).await;
    has_accepted(&node, 2).await;
    let (is_well, diagnosis) = doctor(&node).await;
    assert!(!is_well && diagnosis.contains("row-level security"), "{diagnosis}");

    database.execute("DROP POLICY few_rows ON pushcart_outbox").await;
    has_stored_once(&node, 0..3).await;
    let (is_well, findings) = doctor(&node).await;
    assert!(is_well, "{findings}");
}

#[tokio::test]
async fn rows_that_could_not_be_deleted_for_a_week_are_not_sent_again() {
    let mut outbox = Outbox::create().await;
    let mut node = node_with(&outbox.source()).start().await;
    node.tenant("acme").await;
    let keep = "CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
                CREATE TRIGGER keep BEFORE DELETE ON pushcart_outbox FOR EACH ROW EXECUTE FUNCTION keep()";
    outbox.database.execute(keep).await;
    outbox.send(&numbered_all(0..3)).await;
    failing(&node, "DELETE removed").await;

    node.stop().await;
    node.database.execute(FORGET_KEYS).await;
    outbox.database.execute("DROP FUNCTION keep CASCADE").await;
    let mut node = node.recipe().start().await;
    has_stored_once(&node, 0..3).await;

    // Other rows with the same ids are new.
    node.stop().await;
    outbox.database.execute("TRUNCATE pushcart_outbox RESTART IDENTITY").await;
    outbox.send(&numbered_all(3..6)).await;
    has_stored_once(&node.recipe().start().await, 0..6).await;
}
