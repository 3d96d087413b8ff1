//! What SQS has beyond the suite of all destinations.

use serde_json::{Value, json};

use crate::sources::servers::{PASSWORD, Sqs};
use crate::support::{Node, Push, Receiver, Reply};

fn as_push(message: &Value) -> Push {
    let attributes = message["MessageAttributes"].as_object().unwrap().iter();
    let headers =
        attributes.map(|(name, it)| (name.parse().unwrap(), it["StringValue"].as_str().unwrap().parse().unwrap()));
    let body = message["Body"].as_str().unwrap().to_owned().into();
    Push { at: std::time::Instant::now(), path: String::new(), headers: headers.collect(), body }
}

fn keys() -> Value {
    json!({"type": "aws", "region": "eu-west-1", "accessKeyId": "TENANTKEY", "secretAccessKey": PASSWORD, "sessionToken": "tenant-token"})
}

#[tokio::test]
async fn a_fifo_queue_gets_groups_and_signed_attributes_and_drops_no_replay() {
    let (node, sqs) = (Node::start().await, Sqs::with_queue("out.fifo").await);
    let (tenant, mut settings) = (node.tenant("acme").await, sqs.endpoint("out.fifo"));
    settings["headers"] = json!({"X-A": "1", "X-B": "2", "X-C": "3", "X-D": "4"});
    let secret = tenant.post("endpoints", settings).await.expect(201)["secret"].as_str().unwrap().to_owned();
    let mut last = Value::Null;
    for (key, payload) in [(json!("order-7"), "\u{ffff}"), (json!("with é and spaces"), "é"), (json!(null), "last")] {
        let event = tenant.publish(json!({"eventType": "a", "orderingKey": key, "payload": payload})).await;
        last = tenant.delivery_in(&event, "delivered").await;
    }
    tenant.post(&format!("deliveries/{}/retry", last["id"].as_str().unwrap()), json!({})).await.expect(202);
    tenant.delivery_after(last["eventId"].as_str().unwrap(), 2).await;

    let messages = sqs.take("out.fifo").await;
    let pushes: Vec<_> = messages.iter().map(as_push).collect();
    assert_eq!(Vec::from_iter(pushes.iter().map(Push::text)), [r#""\uffff""#, r#""é""#, r#""last""#, r#""last""#]);
    assert!(pushes.iter().all(|push| push.is_signed_with(&secret) && push.header("x-d") == "4"));
    let groups: Vec<_> = messages.iter().map(|it| it["Attributes"]["MessageGroupId"].as_str().unwrap()).collect();
    assert_eq!((groups[0], groups[1].len(), groups[2]), ("order-7", 44, "pushcart"));

    let large = tenant.publish_payload("x".repeat((1 << 20) - 2).into()).await;
    let error = &tenant.delivery_after(&large, 1).await["attempts"][0]["error"];
    assert!(error.as_str().unwrap().contains("SQS allows 1048576"), "{error}");
}

#[tokio::test]
async fn an_attempt_is_one_request_with_nothing_of_the_servers_environment() {
    let elsewhere = Receiver::ok().await;
    let mut answers = [
        Reply::status(400)
            .body(r#"{"__type":"com.amazonaws.sqs#RequestThrottled","message":"Slow, tenant-token\nquoted"}"#),
        Reply::status(503),
        Reply::status(200).body("{}"),
        Reply::status(200).body(r#"{"MessageId":"m-1"}"#),
    ]
    .into_iter();
    let queue = Receiver::scripted(move |_| answers.next().unwrap()).await;
    let names = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_REGION", "AWS_EXECUTION_ENV"];
    let builder = names.iter().fold(Node::builder(), |builder, name| builder.env(name, "of-the-server"));
    let node = builder.env("AWS_EC2_METADATA_DISABLED", "true").env("AWS_ENDPOINT_URL", &elsewhere.url()).start().await;
    let tenant = node.tenant("acme").await;
    let url = format!("sqs+http://{}/1/q", queue.address);
    let endpoint = tenant.add_endpoint(json!({"url": url, "auth": keys(), "retrySchedule": "0s,0s,0s"})).await;
    let patched = tenant.patch(&format!("endpoints/{endpoint}"), json!({"description": "kept"})).await.expect(200);
    assert_eq!([&patched["auth"]["secretAccessKey"], &patched["auth"]["sessionToken"]], ["********"; 2]);

    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    let attempts = delivery["attempts"].to_string();
    for cause in ["400: RequestThrottled: Slow, ********\"", "SQS answered 503", "no message id", "m-1"] {
        assert!(attempts.contains(cause), "{attempts}");
    }
    assert_eq!((delivery["attemptCount"].as_u64(), queue.count(), elsewhere.count()), (Some(4), 4, 0));
    for request in queue.pushes() {
        assert!(request.header("authorization").contains("Credential=TENANTKEY/"));
        assert_eq!(request.header("x-amz-security-token"), "tenant-token");
        assert!(!format!("{request:?}").contains("of-the-server"), "{request:?}");
    }
}

#[tokio::test]
async fn what_a_queue_could_not_take_is_refused_when_it_is_saved() {
    let node = Node::start().await;
    let (tenant, queue) = (node.tenant("acme").await, Receiver::ok().await);
    let url = |tail: &str| json!(format!("sqs+http://{}{tail}", queue.address));
    let with_key = |name: &str, value: &str| {
        let mut keys = keys();
        keys[name] = value.into();
        keys
    };
    for (member, value, cause) in [
        ("url", url("/q"), "host/account/queue"),
        ("url", url("/1/q?a=b"), "host/account/queue"),
        ("url", json!(queue.url()), "the type aws is for"),
        ("auth", json!(null), "needs keys"),
        ("auth", json!({"type": "bearer", "token": "t"}), "needs keys"),
        ("auth", with_key("region", "eu/west"), "auth.region"),
        ("auth", with_key("accessKeyId", ""), "auth.accessKeyId"),
        ("headers", json!({"A": "1", "B": "2", "C": "3", "D": "4", "E": "5"}), "leaves 4"),
        ("headers", json!({"AWS.Own": "1"}), "no attribute named aws.own"),
    ] {
        let mut settings = json!({"url": url("/1/q"), "auth": keys()});
        settings[member] = value;
        tenant.post("endpoints", settings).await.refused(400, cause);
    }
}
