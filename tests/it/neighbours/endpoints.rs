//! Neighbours whose endpoints change in numbers.

use futures_util::future::join_all;

use super::*;
use crate::support::{Database, Link, until};

#[tokio::test(flavor = "multi_thread")]
async fn many_endpoints_that_answer_410_hold_up_no_ordered_delivery() {
    const ENDPOINTS: i64 = 100;
    let (node, gone) = (Node::start().await, Receiver::answering(&[410]).await);
    let greedy = tenant_with_endpoints(&node, "greedy", ENDPOINTS as usize, |_| json!({"url": gone.url()})).await;
    let bystander = Bystander::with_endpoint(&node, json!({"ordered": true})).await;
    // A transaction that disables endpoints takes a second, however many they are.
    let trigger = "
        CREATE FUNCTION sleep_once() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF current_setting('test.slept', true) IS DISTINCT FROM 'yes' THEN
                PERFORM pg_sleep(1), set_config('test.slept', 'yes', true);
            END IF;
            RETURN NEW;
        END $$;
        CREATE TRIGGER slow BEFORE UPDATE ON endpoint FOR EACH ROW
        WHEN (NEW.state = 'disabled' AND OLD.state <> 'disabled') EXECUTE FUNCTION sleep_once()";
    node.database.execute(trigger).await;

    greedy.post("events", array_of(4, json!(1))).await.expect(202);

    let disabled = "SELECT count(*) FROM endpoint WHERE state = 'disabled'";
    let all_disabled = until("all are disabled", async || node.database.count(disabled).await == ENDPOINTS);
    bystander.is_served_during(all_disabled).await;
    let transactions = "SELECT count(DISTINCT xmin::text) FROM endpoint WHERE state = 'disabled'";
    let transactions = node.database.count(transactions).await;
    assert!(transactions <= ENDPOINTS / 5, "{transactions} transactions disabled {ENDPOINTS} endpoints");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_endpoint_does_not_load_the_earlier_ones_again() {
    const EARLIER: usize = 48;
    const AT_ONCE: usize = 4;
    /// Of seven digits and a comma each.
    const NUMBERS: usize = 1750;
    let (database, receiver) = (Database::create().await, Receiver::ok().await);
    let link = Link::to(database.port).await;
    let node = Node::builder().database(&database.by_port(link.port)).start().await;
    let (greedy, bystander) = (node.tenant("greedy").await, Bystander::join(&node).await);
    let amounts = |endpoint: usize| 1_000_000 + endpoint * NUMBERS..1_000_000 + (endpoint + 1) * NUMBERS;
    // Gives the bytes that the database sent until the last of the new endpoints had an event.
    let create_from = async |first: usize| {
        let (bytes, pushes) = (link.answered_bytes(), receiver.count());
        join_all((first..first + AT_ONCE).map(|index| greedy.add_endpoint(filtering(&receiver, amounts(index))))).await;
        greedy.publish_payload(json!({"amount": amounts(first + AT_ONCE - 1).start})).await;
        receiver.wait_for(pushes + 1).await;
        link.answered_bytes() - bytes
    };
    let create_all = async {
        for first in (0..EARLIER).step_by(AT_ONCE) {
            create_from(first).await;
        }
        create_from(EARLIER).await
    };

    let read = bystander.is_served_during(create_all).await;

    let earlier = EARLIER * NUMBERS * 8;
    assert!(read < earlier, "{AT_ONCE} more endpoints read {read} bytes, and all earlier filters have {earlier}");
}
