use serde_json::{Value, json};

use super::{Destination, every_kind::passes_the_suite, push, with};
use crate::sources::servers::{Bus, PASSWORD, Sqs};
use crate::support::{Node, Push, Receiver, Reply, text};

struct Queue<const FIFO: bool>(Sqs);

impl<const FIFO: bool> Queue<FIFO> {
    async fn start() -> Self {
        Self(Sqs::with_queue(if FIFO { "out.fifo" } else { "out" }).await)
    }
}

impl<const FIFO: bool> Destination for Queue<FIFO> {
    const DEDUPLICATES: bool = FIFO;

    fn endpoint(&self) -> Value {
        self.0.endpoint(&self.0.queue)
    }

    fn with_wrong_credentials(&self) -> (Value, &'static str) {
        let mut members = self.endpoint();
        members["auth"]["secretAccessKey"] = format!("not-{PASSWORD}").into();
        (members, "403: the credentials were refused")
    }

    fn with_missing_queue(&self) -> (Value, &'static str) {
        (self.0.endpoint("absent"), "QueueDoesNotExist")
    }

    async fn received(&mut self) -> Vec<Push> {
        let as_push = |message: &Value| {
            let attributes = message["attributes"].as_object().unwrap().iter();
            let headers = attributes.map(|(name, value)| (name.as_str(), text(&value["StringValue"]).as_bytes()));
            push(message["group"].as_str().unwrap_or_default(), headers, text(&message["body"]).as_bytes())
        };
        self.0.peek(&self.0.queue).await.iter().map(as_push).collect()
    }

    async fn crash(&mut self) {
        self.0.crash().await;
    }

    async fn resume(&mut self) {
        self.0.resume().await;
    }
}

#[tokio::test]
async fn a_standard_queue_passes_the_suite() {
    passes_the_suite(&mut Queue::<false>::start().await).await;
}

#[tokio::test]
async fn a_fifo_queue_passes_the_suite() {
    passes_the_suite(&mut Queue::<true>::start().await).await;
}

fn keys() -> Value {
    json!({"type": "aws", "region": "eu-west-1", "accessKeyId": "TENANTKEY", "secretAccessKey": PASSWORD, "sessionToken": "tenant-token"})
}

#[tokio::test]
async fn messages_are_made_to_fit_what_sqs_allows() {
    let (node, mut queue) = tokio::join!(Node::start(), Queue::<true>::start());
    let tenant = node.tenant("acme").await;
    let own = json!({"eventTypes": ["a"], "headers": {"X-A": "1", "X-B": "2", "X-C": "3", "X-D": "4"}});
    let created = tenant.post("endpoints", with(queue.endpoint(), own)).await.expect(201);
    for (key, payload) in [(json!("order-7"), "\u{ffff}"), (json!("with é and spaces"), "é"), (json!(null), "last")] {
        let event = tenant.publish(json!({"eventType": "a", "orderingKey": key, "payload": payload})).await;
        tenant.delivery_in(&event, "delivered").await;
    }
    let pushes = queue.received().await;
    assert_eq!(Vec::from_iter(pushes.iter().map(Push::text)), [r#""\uffff""#, r#""é""#, r#""last""#]);
    assert!(pushes.iter().all(|push| push.is_signed_with(text(&created["secret"])) && push.header("x-d") == "4"));
    assert_eq!((&*pushes[0].path, pushes[1].path.len(), &*pushes[2].path), ("order-7", 44, "pushcart"));

    let large = tenant.publish(json!({"eventType": "a", "payload": "x".repeat((1 << 20) - 2)})).await;
    let error = &tenant.delivery_after(&large, 1).await["attempts"][0]["error"];
    assert!(text(error).contains("SQS allows 1048576"), "{error}");

    let batching = json!({"eventTypes": ["b"], "batch": {"maxEvents": 3, "maxWait": "1s"}});
    tenant.add_endpoint(with(queue.endpoint(), batching)).await;
    let events = vec![json!({"eventType": "b", "payload": "x".repeat(400 << 10)}); 3];
    for receipt in tenant.post("events", events.into()).await.expect(202).as_array().unwrap() {
        assert_eq!(tenant.delivery_in(text(&receipt["id"]), "delivered").await["attemptCount"], 1);
    }
    assert_eq!(
        queue.received().await[3..].iter().map(|batch| batch.json().as_array().unwrap().len()).sum::<usize>(),
        3
    );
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
        ("url", url("\\@127.0.0.2/1/q"), "host/account/queue"),
        ("url", url("/q"), "host/account/queue"),
        ("url", url("/1/q?a=b"), "host/account/queue"),
        ("url", json!(queue.url()), "the type aws is for"),
        ("auth", json!(null), "needs keys"),
        ("auth", json!({"type": "bearer", "token": "t"}), "needs keys"),
        ("auth", with_key("region", "eu/west"), "auth.region"),
        ("auth", with_key("accessKeyId", ""), "auth.accessKeyId"),
        ("headers", json!({"A": "1", "B": "2", "C": "3", "D": "4", "E": "5"}), "leaves 4"),
        ("extraSignature", json!({"header": "X-Sig", "secret": "s", "timestampHeader": "X!"}), "no attribute named x!"),
        ("method", json!("PUT"), "method:"),
        ("headers", json!({"AWS.Own": "1"}), "no attribute named aws.own"),
    ] {
        let mut settings = json!({"url": url("/1/q"), "auth": keys()});
        settings[member] = value;
        tenant.post("endpoints", settings).await.refused(400, cause);
    }
}
