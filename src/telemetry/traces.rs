use crate::{
    config::Config,
    error::Result,
    model::{
        attempt::{Exchange, Message},
        endpoint::Endpoint,
    },
};
pub struct Tracer;
/// Ends when dropped. Costs nothing without a trace.
pub struct Span;
impl Span {
    pub fn traceparent(&self) -> Option<String> {
        None
    }
    pub fn record(&mut self, exchange: &Exchange) {}
}
impl Tracer {
    pub fn new(config: &Config) -> Result<Self> {
        Ok(Self)
    }
    /// `parent` is the publisher's header, not yet checked.
    pub fn publish(&self, parent: Option<&str>) -> Span {
        Span
    }
    pub fn attempt(&self, endpoint: &Endpoint, message: &Message) -> Span {
        Span
    }
    pub async fn shutdown(&self) {}
}
