//! The kinds of destination that the form offers. An endpoint's URL says which it has.

use crate::model::pull;

pub struct Destination {
    pub name: &'static str,
    pub label: &'static str,
    pub example: &'static str,
    pub hint: &'static str,
    schemes: &'static [&'static str],
    /// The members that it cannot have.
    pub refuses: &'static [&'static str],
}

pub static DESTINATIONS: [Destination; 6] = [
    Destination {
        name: "http",
        label: "A web address",
        example: "https://example.com/webhooks",
        hint: "Gets a signed request for each event, and responds with a status from 200 to 299.",
        schemes: &["https", "http"],
        refuses: &[],
    },
    Destination {
        name: "pull",
        label: "Nowhere: my program fetches the events",
        example: "",
        hint: "Events wait until your program asks for them. Such an endpoint has no headers, transform or batches.",
        schemes: &["pull"],
        refuses: &["batch", "transform", "format", "method", "headers", "auth", "tls", "extraSignature"],
    },
    Destination {
        name: "sqs",
        label: "Amazon SQS",
        example: "sqs+https://sqs.eu-west-1.amazonaws.com/123456789012/queue",
        hint: "The queue's URL with sqs+ before it. Give an AWS access key under “Headers and authentication”.",
        schemes: &["sqs+https", "sqs+http"],
        refuses: &["method"],
    },
    Destination {
        name: "nats",
        label: "NATS JetStream",
        example: "nats://host:4222/subject",
        hint: "A stream must take the subject. For TLS, write tls://.",
        schemes: &["nats", "tls", "nats+tls"],
        refuses: &["method"],
    },
    Destination {
        name: "rabbitmq",
        label: "RabbitMQ",
        example: "amqp://host/vhost?exchange=events&routingKey=key",
        hint: "A queue must take the message. For TLS, write amqps://.",
        schemes: &["amqp", "amqps"],
        refuses: &["method"],
    },
    Destination {
        name: "kafka",
        label: "Kafka",
        example: "kafka://host:9092/topic",
        hint: "Records are keyed by the ordering key. For TLS, write kafkas://.",
        schemes: &["kafka", "kafkas", "kafka+ssl"],
        refuses: &["method"],
    },
];

impl Destination {
    /// A web address, unless the scheme is another's.
    pub fn of(url: &str) -> &'static Self {
        let scheme = url.split(':').next().unwrap_or_default().to_ascii_lowercase();
        DESTINATIONS.iter().find(|each| each.schemes.contains(&scheme.as_str())).unwrap_or(&DESTINATIONS[0])
    }

    pub fn named(name: &str) -> &'static Self {
        DESTINATIONS.iter().find(|each| each.name == name).unwrap_or(&DESTINATIONS[0])
    }

    pub fn is_pull(&self) -> bool {
        self.name == Self::of(pull::URL).name
    }

    pub fn is_web(&self) -> bool {
        self.name == DESTINATIONS[0].name
    }

    /// Whether this build sends there, and lets the caller choose it.
    pub fn is_offered(&self, is_staff: bool) -> bool {
        match self.name {
            "kafka" => cfg!(feature = "kafka") && is_staff,
            "sqs" => cfg!(feature = "sqs"),
            _ => true,
        }
    }
}
