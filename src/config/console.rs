//! What customers see in place of Pushcart's name, and which sites may frame their pages.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use bytes::Bytes;
use sha2::{Digest, Sha256};

use super::values::{self, Raw};
use super::{ConfigError, file, layers::Layers, origins};

const NAME_CHARS: usize = 60;

#[derive(Clone)]
pub struct ConsoleSettings {
    pub embed_origins: Vec<String>,
    pub brand: Brand,
}

#[derive(Clone)]
pub struct Brand {
    pub name: Option<String>,
    pub logo: Option<Logo>,
    /// Red, green and blue.
    pub color: Option<[u8; 3]>,
    /// Changes with any of these.
    pub version: String,
}

impl Brand {
    pub fn new(name: Option<String>, logo: Option<Logo>, color: Option<[u8; 3]>) -> Self {
        let sha = Sha256::new().chain_update(format!("{name:?} {color:?} {}", env!("CARGO_PKG_VERSION")));
        let sha = logo.iter().fold(sha, |sha, logo| sha.chain_update(&logo.content));
        Self { name, logo, color, version: BASE64_URL_SAFE_NO_PAD.encode(&sha.finalize()[..9]) }
    }
}

#[derive(Clone)]
pub struct Logo {
    pub media_type: &'static str,
    pub content: Bytes,
}

impl ConsoleSettings {
    pub(super) fn from_layers(layers: &Layers) -> Result<Self, ConfigError> {
        Ok(Self {
            embed_origins: layers.get_or("console.embed_origins", "", origins::list_for_framing)?,
            brand: Brand::new(
                layers.get_or("console.brand.name", "", name)?,
                layers.get_or("console.brand.logo_file", "", logo)?,
                layers.get_or("console.brand.color", "", color)?,
            ),
        })
    }
}

fn name(raw: &Raw) -> Result<Option<String>, String> {
    let name = raw.text()?;
    if name.chars().count() > NAME_CHARS || name.contains(char::is_control) {
        return Err(format!("must be one line of {NAME_CHARS} characters at most"));
    }
    Ok((!name.is_empty()).then(|| name.into()))
}

fn color(raw: &Raw) -> Result<Option<[u8; 3]>, String> {
    let text = raw.text()?;
    let digit = |digit: char| u8::try_from(digit.to_digit(16)?).ok();
    let digits: Option<Vec<u8>> = text.strip_prefix('#').unwrap_or(text).chars().map(digit).collect();
    match digits.as_deref() {
        _ if text.is_empty() => Ok(None),
        Some(&[r, g, b]) => Ok(Some([r * 17, g * 17, b * 17])),
        Some(&[r1, r2, g1, g2, b1, b2]) => Ok(Some([r1 * 16 + r2, g1 * 16 + g2, b1 * 16 + b2])),
        _ => Err(format!("{text:?} is not a colour of three or six hexadecimal digits, such as \"#0a7d55\"")),
    }
}

fn logo(raw: &Raw) -> Result<Option<Logo>, String> {
    if ["http://", "https://"].iter().any(|scheme| raw.text().is_ok_and(|text| text.starts_with(scheme))) {
        return Err("is a URL; give the path of a file, since the pages load nothing from other hosts".into());
    }
    let Some(path) = values::optional_path(raw)? else { return Ok(None) };
    let content = file::read_bytes(&path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
    let media_type = media_type(&content).map_err(|cause| format!("{} {cause}", path.display()))?;
    Ok(Some(Logo { media_type, content: content.into() }))
}

/// By content, since a browser shows nothing for a file that is not what its name says.
fn media_type(content: &[u8]) -> Result<&'static str, &'static str> {
    match content {
        [0x89, b'P', b'N', b'G', ..] => Ok("image/png"),
        [0xff, 0xd8, 0xff, ..] => Ok("image/jpeg"),
        [b'G', b'I', b'F', b'8', ..] => Ok("image/gif"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok("image/webp"),
        _ => {
            let text = String::from_utf8_lossy(content).to_lowercase();
            if !text.contains("<svg") || text.split("<svg").next().is_some_and(|start| start.contains("<html")) {
                Err("is not a PNG, JPEG, GIF, WebP or SVG image")
            } else if !text.contains("http://www.w3.org/2000/svg") {
                Err("lacks xmlns=\"http://www.w3.org/2000/svg\", without which browsers do not show it")
            } else {
                Ok("image/svg+xml")
            }
        }
    }
}
