use std::time::Duration;
#[derive(Clone, Debug, PartialEq, Eq, Default)]
pub struct Schedule(Vec<Duration>);
impl Schedule {
    pub fn steps(&self) -> &[Duration] {
        &self.0
    }
}
impl std::str::FromStr for Schedule {
    type Err = crate::error::Error;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        todo!()
    }
}
impl std::fmt::Display for Schedule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        todo!()
    }
}
