//! The logo and the colours that customers see.

use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::{Router, routing::get};

use super::{assets, color::Color};
use crate::api::state::WebState;
use crate::config::console::{Brand, Logo};

const LOGO_PATH: &str = "/console/assets/logo";
const COLORS_PATH: &str = "/console/assets/brand.css";
/// An SVG file that is opened by itself is a document, which could otherwise run script as this origin.
const LOGO_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox";

/// As in theme.css.
const OWN_COLOR: [u8; 3] = [0x4f, 0x46, 0xe5];
const DARK_SURFACE: [u8; 3] = [0x17, 0x1a, 0x22];
/// No background of the light theme is darker, and none of the dark theme is lighter.
const DARKEST_LIGHT_BACKGROUND: [u8; 3] = [0xe3; 3];
const LIGHTEST_DARK_BACKGROUND: [u8; 3] = [0x40; 3];

/// WCAG's least contrast for text, and for the outline of a control.
const TEXT_CONTRAST: f64 = 4.5;
const OUTLINE_CONTRAST: f64 = 3.0;

pub fn logo_url(brand: &Brand) -> Option<String> {
    (brand.logo.is_some() || brand.name.is_some()).then(|| format!("{LOGO_PATH}?{}", brand.version))
}

pub fn colors_url(brand: &Brand) -> Option<String> {
    brand.color.map(|_| format!("{COLORS_PATH}?{}", brand.version))
}

pub fn routes(brand: &Brand) -> Router<WebState> {
    let color = Color::from(brand.color.unwrap_or(OWN_COLOR));
    let logo = brand.logo.clone().unwrap_or_else(|| initial(brand.name.as_deref().unwrap_or_default(), color));
    let logo = ([(CONTENT_TYPE, logo.media_type), (CONTENT_SECURITY_POLICY, LOGO_POLICY)], logo.content);
    let colors = ([(CONTENT_TYPE, "text/css; charset=utf-8")], style_sheet(color));
    let (of_logo, of_colors) = (brand.version.clone(), brand.version.clone());
    Router::new()
        .route(LOGO_PATH, get(async move |query| (assets::caching(query, &of_logo), logo)))
        .route(COLORS_PATH, get(async move |query| (assets::caching(query, &of_colors), colors)))
}

/// For a brand that has no logo.
fn initial(name: &str, color: Color) -> Logo {
    let letter: String = name.chars().filter(|letter| letter.is_alphanumeric()).take(1).collect();
    let svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="28" height="28" viewBox="0 0 28 28"><rect width="28" height="28" rx="7" fill="{color}"/><text x="14" y="19.5" text-anchor="middle" font-family="system-ui, sans-serif" font-size="16" font-weight="600" fill="{}">{letter}</text></svg>"#,
        color.black_or_white()
    );
    Logo { media_type: "image/svg+xml", content: svg.into() }
}

/// Buttons keep the colour itself. Text gets the nearest shade of it that can be read.
fn style_sheet(color: Color) -> String {
    let on_accent = color.black_or_white();
    let hover = color.mixed(on_accent.black_or_white(), 0.12);
    let (light, dark) = (Color::from(DARKEST_LIGHT_BACKGROUND), Color::from(LIGHTEST_DARK_BACKGROUND));
    let link = [light, dark].map(|background| color.with_contrast(TEXT_CONTRAST, background));
    let edge = [Color::WHITE, DARK_SURFACE.into()].map(|surface| color.with_contrast(OUTLINE_CONTRAST, surface));
    let wash = [Color::WHITE.mixed(color, 0.1), Color::from(DARK_SURFACE).mixed(color, 0.16)];
    let [link, edge, wash] = [link, edge, wash].map(|[light, dark]| format!("light-dark({light}, {dark})"));
    format!(
        ":root {{ --accent: {color}; --accent-hover: {hover}; --link: {link}; --accent-text: {link}; --accent-wash: {wash}; }}\n\
         .button.primary {{ border-color: {edge}; color: {on_accent}; }}\n"
    )
}
