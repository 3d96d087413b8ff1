//! A SaaS with 500 customers, on two nodes and three shards, with no admin password after the first key.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::cli::run::{Finish, pushcart};
use crate::support::{Client, Node, Receiver, Reply, eventually, text, until};

const CUSTOMERS: usize = 500;
/// As many failures as make an endpoint failing.
const INVOICES: usize = 10;

async fn for_each_customer<T>(work: impl AsyncFn(String) -> T) -> Vec<T> {
    stream::iter(0..CUSTOMERS).map(|number| work(format!("cus_{number}"))).buffered(8).collect().await
}

async fn all(client: &Client, path: &str) -> Vec<Value> {
    let (mut items, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = client.get(&format!("{path}&limit=1000&cursor={cursor}")).await.expect(200);
        items.extend(page["data"].as_array().unwrap().iter().cloned());
        match page["nextCursor"].as_str() {
            Some(next) => cursor = next.to_owned(),
            None => return items,
        }
    }
}

#[tokio::test]
async fn each_customer_gets_each_event_once_through_an_outage() {
    let node = Node::builder().settings("database_shards = 3\ndelivery.retry_schedule = ''").start().await;
    let other = node.recipe().start().await;
    let first = node.admin.post("keys", json!({"name": "operations", "scope": "admin"})).await.expect(201);
    let operations = other.anonymous.bearer(text(&first["token"]));
    let key = async |scope: &str| {
        text(&operations.post("keys", json!({"name": scope, "scope": scope})).await.expect(201)["token"]).to_owned()
    };
    let (provision, publish, support) = (key("provision").await, key("publish").await, key("support").await);
    let (app, desk) = (node.anonymous.bearer(&publish), other.anonymous.bearer(&support));

    // The bodies that each customer's server has accepted.
    let accepted = Arc::new(Mutex::new(BTreeMap::<String, Vec<String>>::new()));
    let receiver = Receiver::ok().await;
    let mend = || {
        let accepted = accepted.clone();
        receiver.rescript(move |push| {
            accepted.lock().entry(push.path.clone()).or_default().push(push.text().to_owned());
            Reply::status(200)
        });
    };
    let count = || accepted.lock().values().map(Vec::len).sum::<usize>();
    mend();

    let mut ids = Vec::new();
    for (deploy, status) in [(node.anonymous.bearer(&provision), 201), (other.anonymous.bearer(&provision), 200)] {
        let one = async |customer: String| {
            let tenant = json!({"name": customer, "limits": {"eventsPerSecond": 100}});
            deploy.put(&format!("tenants/{customer}"), tenant).await.expect(status);
            let endpoint = json!({"url": format!("{}/{customer}", receiver.url())});
            deploy.put(&format!("tenants/{customer}/endpoints/main"), endpoint).await.expect(status)["id"].clone()
        };
        ids.push(for_each_customer(one).await);
    }
    assert_eq!(ids[0], ids[1]);

    let document = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/platform/openapi.yaml");
    pushcart(&["catalog", "import", document, "--enforce", "--url", &other.url, "--token", &provision])
        .finish()
        .await
        .ok();
    app.post("tenants/cus_7/events", json!({"eventType": "invoice.paid", "payload": {}})).await.expect(422);

    let broadcast = async |minutes: u32| {
        let event = json!({"eventType": "maintenance.planned", "payload": {"minutes": minutes}});
        assert_eq!(app.post("broadcasts", event).await.expect(202)["tenants"], CUSTOMERS);
    };
    broadcast(1).await;
    until("all have the first broadcast", async || count() >= CUSTOMERS).await;

    receiver.rescript(|_| Reply::status(500));
    broadcast(2).await;
    let invoices: Vec<_> = (0..INVOICES).map(|invoice| json!({"invoice": invoice, "cents": 100})).collect();
    let events: Value =
        invoices.iter().map(|payload| json!({"eventType": "invoice.paid", "payload": payload})).collect();
    for_each_customer(async |customer| {
        app.post(&format!("tenants/{customer}/events"), events.clone()).await.expect(202)
    })
    .await;
    let failed = CUSTOMERS * (INVOICES + 1);
    receiver.wait_for(CUSTOMERS + failed).await;
    until("all have failed", async || all(&desk, "deliveries?state=pending").await.is_empty()).await;

    let failing = eventually("every endpoint is failing", async || {
        Some(all(&desk, "endpoints?health=failing").await).filter(|failing| failing.len() == CUSTOMERS)
    });
    let failing: BTreeSet<_> = failing.await.iter().map(|endpoint| text(&endpoint["id"]).to_owned()).collect();
    assert_eq!(failing, ids[0].iter().map(|id| text(id).to_owned()).collect());
    assert_eq!(all(&desk, "deliveries?state=failed&status=5xx").await.len(), failed);

    mend();
    let recovery = desk.post("recover", json!({"since": "1h"})).await.expect(202);
    assert_eq!(recovery["count"], failed);
    let progress = format!("recoveries/{}", text(&recovery["id"]));
    until("all is queued", async || desk.get(&progress).await.expect(200)["state"] == "finished").await;
    until("all has arrived", async || count() >= CUSTOMERS + failed).await;
    until("nothing is pending", async || all(&desk, "deliveries?state=pending").await.is_empty()).await;
    until("nobody is failing", async || all(&desk, "endpoints?health=failing").await.is_empty()).await;

    let mut expected: Vec<_> =
        invoices.iter().chain(&[json!({"minutes": 1}), json!({"minutes": 2})]).map(Value::to_string).collect();
    expected.sort();
    let accepted = std::mem::take(&mut *accepted.lock());
    assert_eq!(accepted.len(), CUSTOMERS);
    for (customer, mut bodies) in accepted {
        bodies.sort();
        assert_eq!(bodies, expected, "{customer}");
    }
    assert_eq!(node.database.count("SELECT count(*) FROM audit WHERE actor = 'admin'").await, 1);
}
