//! Attempts by response time.
//!
//! Release 0.1.0 reads and writes 12 wide bins. Each is now divided into narrow ones, and an attempt counts in both kinds.
//! What a wide bin has beyond its narrow ones was therefore written by that release.

use std::sync::LazyLock;

/// The upper bounds of the wide bins; one more takes the rest. Stored rows depend on them.
const WIDE_ENDS_MS: [i64; 11] = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 15000];
pub const WIDE_BINS: usize = WIDE_ENDS_MS.len() + 1;

/// Where each narrow bin starts, and last where they end. Stored rows depend on these too. A bin is 15% wide at most, so
/// its middle is within 7.5% of all that it holds.
static NARROW_STARTS_MS: LazyLock<Vec<i64>> = LazyLock::new(|| {
    let next = |start: &i64| {
        let wide_end = WIDE_ENDS_MS.get(wide_bin(*start)).copied().unwrap_or(i64::MAX);
        (*start <= i32::MAX.into()).then(|| (start * 115 / 100).clamp(start + 1, wide_end))
    };
    std::iter::successors(Some(0), next).collect()
});

/// A stored element has its bin in this many low bits, and its count in the others.
pub const BIN_BITS: u32 = 8;
/// A higher count takes several elements.
pub const MAX_STORED_COUNT: i64 = (i32::MAX >> BIN_BITS) as i64;

fn wide_bin(millis: i64) -> usize {
    WIDE_ENDS_MS.partition_point(|end| *end <= millis)
}

#[derive(Clone, Debug, Default, PartialEq, Eq, sqlx::FromRow)]
pub struct Histogram {
    #[sqlx(rename = "histogram")]
    pub(super) wide: [i64; WIDE_BINS],
    /// The bins that have attempts, in order, each with its count.
    #[sqlx(skip)]
    narrow: Vec<(u8, i64)>,
}

impl Histogram {
    pub fn record(&mut self, millis: i32) {
        let millis = i64::from(millis.max(0));
        self.wide[wide_bin(millis)] += 1;
        self.add_narrow((NARROW_STARTS_MS.partition_point(|start| *start <= millis) - 1) as u8, 1);
    }

    pub fn add(&mut self, other: &Self) {
        self.wide.iter_mut().zip(other.wide).for_each(|(count, more)| *count += more);
        other.narrow.iter().for_each(|(bin, count)| self.add_narrow(*bin, *count));
    }

    pub(super) fn add_narrow(&mut self, bin: u8, count: i64) {
        match self.narrow.binary_search_by_key(&bin, |(bin, _)| *bin) {
            Ok(index) => self.narrow[index].1 += count,
            Err(index) => self.narrow.insert(index, (bin, count)),
        }
    }

    /// The narrow bins as the elements of `stats.fine_histogram`.
    pub(super) fn stored(&self) -> impl Iterator<Item = i32> {
        self.narrow.iter().flat_map(|&(bin, count)| {
            let left = (1..=count).rev().step_by(MAX_STORED_COUNT as usize);
            left.map(move |left| ((left.min(MAX_STORED_COUNT) as i32) << BIN_BITS) | i32::from(bin))
        })
    }

    /// Attempts that have only a wide bin are taken to be spread evenly over it.
    pub fn quantile_ms(&self, quantile: f64, longest_ms: i32) -> Option<i64> {
        const ROUNDING: f64 = 1e-6;
        if self.wide == [0; WIDE_BINS] {
            return None;
        }
        let beyond = i64::from(longest_ms) + 1;
        let bins = NARROW_STARTS_MS.windows(2).map(|bounds| (bounds[0], bounds[1].min(beyond)));
        let mut bins: Vec<_> = bins.take_while(|(start, end)| start < end).map(|bounds| (bounds, 0.0)).collect();
        let mut only_wide = self.wide;
        for (bin, count) in &self.narrow {
            if let Some(((start, _), weight)) = bins.get_mut(usize::from(*bin)) {
                *weight = *count as f64;
                only_wide[wide_bin(*start)] -= count;
            }
        }
        for ((start, end), weight) in &mut bins {
            let wide = wide_bin(*start);
            let wide_start = wide.checked_sub(1).map_or(0, |before| WIDE_ENDS_MS[before]);
            let wide_end = WIDE_ENDS_MS.get(wide).map_or(beyond, |end| beyond.min(*end));
            *weight += only_wide[wide].max(0) as f64 * (*end - *start) as f64 / (wide_end - wide_start) as f64;
        }
        let mut rank = quantile * bins.iter().map(|(_, weight)| weight).sum::<f64>();
        let ((start, end), _) = bins.into_iter().find(|(_, weight)| {
            rank -= weight;
            *weight > 0.0 && rank <= ROUNDING
        })?;
        Some((start + end - 1) / 2)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn of(times: &[i32]) -> Histogram {
        let mut histogram = Histogram::default();
        times.iter().for_each(|millis| histogram.record(*millis));
        histogram
    }

    fn exact(times: &[i32], percent: usize) -> i64 {
        let mut sorted = times.to_vec();
        sorted.sort_unstable();
        sorted[(percent * times.len()).div_ceil(100) - 1].into()
    }

    /// Up to an hour, and as often short as long.
    fn times() -> impl Strategy<Value = Vec<i32>> {
        let cluster =
            (0..22_u32, 0..3_600_000_i32, 1..60_usize).prop_map(|(shift, ms, count)| vec![ms >> shift; count]);
        prop::collection::vec(cluster, 1..40).prop_map(|clusters| clusters.concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_quantile_is_within_a_tenth_of_the_true_one(first in times(), second in times(), percent in 1..=100_usize) {
            let (mut histogram, all) = (of(&first), [first, second.clone()].concat());
            histogram.add(&of(&second));
            for percent in [50, 95, 99, percent] {
                let estimate = histogram.quantile_ms(percent as f64 / 100.0, exact(&all, 100) as i32).unwrap();
                let exact = exact(&all, percent);
                prop_assert!((estimate - exact).abs() * 10 <= exact, "{estimate} for {exact}");
            }
        }

        #[test]
        fn with_attempts_of_the_first_release_it_is_in_the_right_wide_bin(
            old in times(),
            new in prop_oneof![Just(Vec::new()), times()],
            percent in 1..=100_usize,
        ) {
            let (mut histogram, all) = (Histogram { narrow: Vec::new(), ..of(&old) }, [old, new.clone()].concat());
            histogram.add(&of(&new));
            let estimate = histogram.quantile_ms(percent as f64 / 100.0, exact(&all, 100) as i32).unwrap();
            prop_assert_eq!(wide_bin(estimate), wide_bin(exact(&all, percent)));
        }
    }

    #[test]
    fn the_stored_form_keeps_its_bins_and_holds_any_time_and_count() {
        assert_eq!(of(&[0, 1080, 1080]).stored().collect::<Vec<_>>(), [256, 2 * 256 + 48]);
        assert!(NARROW_STARTS_MS.len() <= 1 << BIN_BITS);
        assert!(of(&[i32::MAX]).quantile_ms(0.5, i32::MAX).unwrap() > 2_000_000_000);
        let many = Histogram { narrow: vec![(3, MAX_STORED_COUNT + 5)], ..Histogram::default() };
        assert_eq!(many.stored().collect::<Vec<_>>(), [i32::MAX - 252, 5 * 256 + 3]);
    }
}
