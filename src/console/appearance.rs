//! Whose product a page appears to be, and whether it is in a frame.

use super::{brand, session::Arrival};
use crate::api::state::WebState;
use crate::model::link::{ReturnUrl, Theme};

const OWN_NAME: &str = "Pushcart";
/// For a brand that has a logo and no name.
const NEUTRAL_NAME: &str = "Webhooks";

#[derive(Default)]
pub struct Appearance {
    /// What the reader knows this product as.
    pub product: String,
    /// The URL of the brand's logo.
    pub logo: Option<String>,
    /// The URL of the style sheet with the brand's colours.
    pub colors: Option<String>,
    pub theme: Option<Theme>,
    pub return_url: Option<ReturnUrl>,
    /// The reader came by a link, and so has no password.
    pub by_link: bool,
    /// Of an embedded page: the origins that may frame it, with spaces between them.
    pub parents: Option<String>,
}

impl Appearance {
    pub fn for_staff() -> Self {
        Self { product: OWN_NAME.into(), ..Self::default() }
    }

    pub fn for_customer(state: &WebState, arrival: Option<&Arrival>) -> Self {
        let brand = &state.console.brand;
        let unnamed = if brand.logo.is_some() { NEUTRAL_NAME } else { OWN_NAME };
        let appearance = Self {
            product: brand.name.as_deref().unwrap_or(unnamed).into(),
            logo: brand::logo_url(brand),
            colors: brand::colors_url(brand),
            theme: arrival.and_then(|arrival| arrival.theme),
            return_url: arrival.and_then(|arrival| arrival.return_url.clone()),
            by_link: arrival.is_some(),
            parents: None,
        };
        if arrival.is_some_and(|arrival| arrival.frame.is_some()) { appearance.embedded(state) } else { appearance }
    }

    pub fn embedded(self, state: &WebState) -> Self {
        Self { parents: Some(state.console.embed_origins.join(" ")), ..self }
    }

    pub fn is_embedded(&self) -> bool {
        self.parents.is_some()
    }

    /// What to call the place that the reader came from.
    pub fn application(&self) -> &str {
        if [OWN_NAME, NEUTRAL_NAME].contains(&self.product.as_str()) { "the application" } else { &self.product }
    }
}
