//! The Kafka source on Apache Kafka.
