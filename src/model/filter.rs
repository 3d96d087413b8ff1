#[derive(Clone, Debug, PartialEq)]
pub struct Filter;
/// An event's body, parsed once for all the filters that look at it.
pub struct FilterInput;
impl FilterInput {
    pub fn parse(body: &[u8], killbill_form: bool) -> Self {
        todo!()
    }
}
impl Filter {
    pub fn matches(&self, input: &FilterInput) -> bool {
        todo!()
    }
}
