//! A `traceparent` from publisher to receiver, and the spans that a collector gets.

use reqwest::Method;
use serde_json::json;

use crate::support::{Answer, Node, Receiver, Tenant};

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const PUBLISHER: &str = "00f067aa0ba902b7";

async fn publish_under(tenant: &Tenant, traceparent: &str) -> String {
    let request = tenant.request(Method::POST, "events").header("traceparent", traceparent);
    let answer = Answer::of(request.json(&json!({"eventType": "a.b", "payload": "private"}))).await;
    answer.expect(202)["id"].as_str().unwrap().into()
}

async fn tenant_sending_to(node: &Node, receiver: &Receiver) -> Tenant {
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "10ms"})).await;
    tenant
}

/// The length-delimited fields of a protobuf message that have this number.
fn fields(mut message: &[u8], number: usize) -> Vec<&[u8]> {
    fn varint(bytes: &mut &[u8]) -> usize {
        let digits = bytes.split_off(..=bytes.iter().position(|byte| *byte < 0x80).unwrap()).unwrap();
        digits.iter().rev().fold(0, |value, digit| value << 7 | usize::from(digit & 0x7f))
    }
    let mut found = Vec::new();
    while !message.is_empty() {
        let tag = varint(&mut message);
        let length = match tag & 7 {
            0 => message.iter().position(|byte| *byte < 0x80).unwrap() + 1,
            1 => 8,
            2 => varint(&mut message),
            _ => 4,
        };
        let value = message.split_off(..length).unwrap();
        found.extend((tag == number << 3 | 2).then_some(value));
    }
    found
}

#[derive(Debug)]
struct Span {
    trace: String,
    id: String,
    parent: String,
    name: String,
    attributes: String,
    error: String,
}

fn spans(collector: &Receiver) -> Vec<Span> {
    let mut spans = Vec::new();
    for export in collector.pushes() {
        assert_eq!([&export.path, export.header("content-type")], ["/v1/traces", "application/x-protobuf"]);
        let scopes = fields(&export.body, 1).into_iter().flat_map(|resource| fields(resource, 2));
        spans.extend(scopes.flat_map(|scope| fields(scope, 2)).map(|span| {
            let hex = |number| fields(span, number).concat().iter().map(|byte| format!("{byte:02x}")).collect();
            let text = |message, number| String::from_utf8_lossy(&fields(message, number).concat()).into_owned();
            let error = fields(span, 15).into_iter().map(|status| text(status, 2)).collect();
            Span { trace: hex(1), id: hex(2), parent: hex(4), name: text(span, 5), attributes: text(span, 9), error }
        }));
    }
    spans
}

#[tokio::test]
async fn with_no_exporter_every_attempt_carries_the_publishers_traceparent() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500, 200]).await);
    let tenant = tenant_sending_to(&node, &receiver).await;
    let traceparent = format!("00-{TRACE}-{PUBLISHER}-01");
    publish_under(&tenant, &traceparent).await;
    assert!(receiver.wait_for(2).await.iter().all(|push| push.header("traceparent") == traceparent));

    let zeros = format!("00-{}-{PUBLISHER}-01", "0".repeat(32));
    for malformed in ["junk", "00-1-2-01", &zeros, &traceparent.to_uppercase()] {
        publish_under(&tenant, malformed).await;
    }
    assert!(receiver.wait_for(6).await[2..].iter().all(|push| !push.headers.contains_key("traceparent")));
}

#[tokio::test]
async fn the_collector_gets_the_publish_and_under_it_each_attempt() {
    let (collector, receiver) = (Receiver::ok().await, Receiver::answering(&[500, 200]).await);
    let mut node = Node::builder().settings(&format!("otlp_endpoint = 'http://{}'", collector.address)).start().await;
    let tenant = tenant_sending_to(&node, &receiver).await;
    let event = publish_under(&tenant, &format!("00-{TRACE}-{PUBLISHER}-01")).await;
    let pushes = receiver.wait_for(2).await;
    let unsampled = "1".repeat(32);
    publish_under(&tenant, &format!("00-{unsampled}-{PUBLISHER}-00")).await;
    assert!(receiver.wait_for(3).await[2].header("traceparent").contains(&unsampled));
    tenant.publish_payload(json!(1)).await;
    let begun_here = receiver.wait_for(4).await[3].header("traceparent")[3..35].to_owned();
    node.stop().await;

    let spans = spans(&collector);
    let count = |trace: &str| spans.iter().filter(|span| span.trace == trace).count();
    assert_eq!([count(TRACE), count(&unsampled), count(&begun_here)], [3, 0, 2], "{spans:#?}");
    let publish = spans.iter().find(|span| span.trace == TRACE && span.name == "publish").unwrap();
    assert_eq!(publish.parent, PUBLISHER);
    for push in pushes {
        let attempt =
            spans.iter().find(|span| push.header("traceparent") == format!("00-{TRACE}-{}-01", span.id)).unwrap();
        assert_eq!([&attempt.name, &attempt.parent], ["attempt", &publish.id]);
        assert_eq!(attempt.error.contains("500"), push.attempt() == 1);
        assert!(attempt.attributes.contains(&event) && !attempt.attributes.contains("private"));
    }
}

#[tokio::test]
async fn a_failing_collector_is_logged_and_holds_nothing_up() {
    let (collector, receiver) = (Receiver::answering(&[400]).await, Receiver::ok().await);
    let settings = format!("otlp_endpoint = 'http://{}/v1/traces'", collector.address);
    let mut node = Node::builder().settings(&settings).start().await;
    let tenant = tenant_sending_to(&node, &receiver).await;
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    node.stop().await;
    assert_eq!(collector.wait_for(1).await[0].path, "/v1/traces");
    assert!(node.log().contains("otlp_endpoint"), "{}", node.log());
}

#[tokio::test]
async fn the_standard_variables_set_sampling_credentials_and_the_name() {
    let (collector, receiver) = (Receiver::ok().await, Receiver::ok().await);
    let builder = Node::builder()
        .env("PUSHCART_OTLP_ENDPOINT", &format!("http://{}/", collector.address))
        .env("OTEL_TRACES_SAMPLER", "parentbased_traceidratio")
        .env("OTEL_TRACES_SAMPLER_ARG", "0")
        .env("OTEL_EXPORTER_OTLP_HEADERS", "x-key=k")
        .env("OTEL_SERVICE_NAME", "billing-hooks");
    let mut node = builder.start().await;
    let tenant = tenant_sending_to(&node, &receiver).await;
    tenant.publish_payload(json!(1)).await;
    publish_under(&tenant, &format!("00-{TRACE}-{PUBLISHER}-01")).await;
    receiver.wait_for(2).await;
    node.stop().await;

    assert_eq!(spans(&collector).iter().map(|span| &span.trace).collect::<Vec<_>>(), [TRACE; 2]);
    let export = &collector.pushes()[0];
    assert_eq!(export.header("x-key"), "k");
    assert!(String::from_utf8_lossy(&export.body).contains("billing-hooks"));
}

/// Runs a server with these variables for one delivery, and gives its log.
async fn deliver_with(variables: &[(&str, &str)]) -> String {
    let builder = variables.iter().fold(Node::builder(), |builder, (name, value)| builder.env(name, value));
    let (mut node, receiver) = (builder.start().await, Receiver::ok().await);
    publish_under(&tenant_sending_to(&node, &receiver).await, &format!("00-{TRACE}-{PUBLISHER}-01")).await;
    assert!(receiver.wait_for(1).await[0].header("traceparent").contains(TRACE));
    node.stop().await;
    node.log()
}

#[tokio::test]
async fn the_standard_variables_name_the_collector_and_the_service() {
    for (more, path, service) in [
        (("OTEL_SERVICE_NAME", ""), "/all/v1/traces", "billing hooks"),
        (("OTEL_SERVICE_NAME", "named"), "/all/v1/traces", "named"),
        (("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", "URL/exact"), "/exact", "billing hooks"),
        (("PUSHCART_OTLP_ENDPOINT", "URL/own"), "/own/v1/traces", "billing hooks"),
    ] {
        let collector = Receiver::ok().await;
        let url = format!("http://{}", collector.address);
        deliver_with(&[
            ("OTEL_EXPORTER_OTLP_ENDPOINT", &format!("{url}/all/")),
            ("OTEL_RESOURCE_ATTRIBUTES", "team=a, service.name=billing%20hooks"),
            (more.0, &more.1.replace("URL", &url)),
        ])
        .await;
        let export = collector.pushes().pop().expect("an export");
        let attributes = fields(fields(fields(&export.body, 1)[0], 1)[0], 1);
        let name = attributes.iter().find(|attribute| fields(attribute, 1) == [b"service.name"]).unwrap();
        assert_eq!((export.path.as_str(), fields(fields(name, 2)[0], 1)[0]), (path, service.as_bytes()));
    }
}

#[tokio::test]
async fn the_standard_variables_turn_export_off_and_a_bad_one_only_warns() {
    let collector = Receiver::ok().await;
    let url = format!("http://{}", collector.address);
    for off in [("OTEL_SDK_DISABLED", "TRUE"), ("OTEL_TRACES_EXPORTER", "none")] {
        deliver_with(&[("PUSHCART_OTLP_ENDPOINT", &url), off]).await;
    }
    let log = deliver_with(&[("OTEL_EXPORTER_OTLP_ENDPOINT", &collector.address.to_string())]).await;
    assert!(log.contains("OTEL_EXPORTER_OTLP_ENDPOINT is ignored"), "{log}");
    assert_eq!(collector.count(), 0);

    let bad = [("OTEL_SDK_DISABLED", "1"), ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"), ("OTEL_RESOURCE_ATTRIBUTES", "a")];
    let log = deliver_with(&[bad.as_slice(), &[("OTEL_EXPORTER_OTLP_ENDPOINT", &url)]].concat()).await;
    assert!(bad.iter().all(|(name, _)| log.contains(&format!("{name} is ignored"))), "{log}");
    assert_eq!(spans(&collector).len(), 2);
}
