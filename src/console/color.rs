//! Colours in sRGB, and their contrast as WCAG defines it.

use std::fmt;

#[derive(Clone, Copy)]
pub struct Color([u8; 3]);

impl From<[u8; 3]> for Color {
    fn from(channels: [u8; 3]) -> Self {
        Self(channels)
    }
}

impl Color {
    const BLACK: Self = Self([0; 3]);
    pub const WHITE: Self = Self([255; 3]);

    /// With this share, from 0 to 1, of the other colour.
    pub fn mixed(self, other: Self, share: f64) -> Self {
        let mix = |own: u8, other: u8| (f64::from(own) * (1.0 - share) + f64::from(other) * share).round() as u8;
        Self(std::array::from_fn(|index| mix(self.0[index], other.0[index])))
    }

    /// The one that is easier to read on this colour. Its contrast is never below 4.5.
    pub fn black_or_white(self) -> Self {
        if self.contrast(Self::WHITE) >= self.contrast(Self::BLACK) { Self::WHITE } else { Self::BLACK }
    }

    /// Darkened or lightened no more than it takes.
    pub fn with_contrast(self, least: f64, background: Self) -> Self {
        let limit = background.black_or_white();
        let is_beyond = |shade: &Self| shade.contrast(limit) < background.contrast(limit);
        let mut shades = (0..100).map(|percent| self.mixed(limit, f64::from(percent) / 100.0));
        shades.find(|shade| is_beyond(shade) && shade.contrast(background) >= least).unwrap_or(limit)
    }

    fn contrast(self, other: Self) -> f64 {
        let (a, b) = (self.luminance(), other.luminance());
        (a.max(b) + 0.05) / (a.min(b) + 0.05)
    }

    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| match f64::from(channel) / 255.0 {
            dark if dark <= 0.04045 => dark / 12.92,
            light => ((light + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}
