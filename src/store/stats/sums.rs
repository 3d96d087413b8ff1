use std::time::Duration;

/// The upper bounds of the histogram's bins; one more bin takes the rest. Stored rows depend on them.
const HISTOGRAM_MS: [i32; 11] = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 15000];
pub const BINS: usize = HISTOGRAM_MS.len() + 1;

/// The figures of one row of `stats`, or of several together.
#[derive(Clone, Debug, Default, PartialEq, Eq, sqlx::FromRow)]
pub struct Sums {
    pub attempts: i64,
    pub failed_attempts: i64,
    pub delivered: i64,
    pub failed: i64,
    pub cancelled: i64,
    pub aborted: i64,
    pub total_ms: i64,
    pub longest_ms: i32,
    pub backlog: i64,
    pub histogram: [i64; BINS],
}

impl Sums {
    pub fn of_attempt(took: Duration, succeeded: bool) -> Self {
        let millis = i32::try_from(took.as_millis()).unwrap_or(i32::MAX);
        let mut histogram = [0; BINS];
        histogram[HISTOGRAM_MS.partition_point(|bound| *bound <= millis)] = 1;
        let failed_attempts = i64::from(!succeeded);
        Self { attempts: 1, failed_attempts, total_ms: millis.into(), longest_ms: millis, histogram, ..Self::default() }
    }

    /// Adds counts, and keeps the higher of the peaks.
    pub fn add(&mut self, other: &Self) {
        self.attempts += other.attempts;
        self.failed_attempts += other.failed_attempts;
        self.delivered += other.delivered;
        self.failed += other.failed;
        self.cancelled += other.cancelled;
        self.aborted += other.aborted;
        self.total_ms += other.total_ms;
        self.longest_ms = self.longest_ms.max(other.longest_ms);
        self.backlog = self.backlog.max(other.backlog);
        self.histogram.iter_mut().zip(other.histogram).for_each(|(bin, more)| *bin += more);
    }

    pub fn mean_ms(&self) -> Option<i64> {
        self.total_ms.checked_div(self.attempts)
    }

    /// An estimate that takes the attempts of a bin to be spread evenly over it.
    pub fn quantile_ms(&self, quantile: f64) -> Option<i64> {
        let mut rank = quantile * self.attempts as f64;
        let mut lower = 0;
        for (count, upper) in self.histogram.into_iter().zip(HISTOGRAM_MS.into_iter().chain([i32::MAX])) {
            if count > 0 && rank <= count as f64 {
                let width = f64::from(upper.min(self.longest_ms) - lower);
                return Some((f64::from(lower) + width * rank / count as f64).round() as i64);
            }
            rank -= count as f64;
            lower = upper;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_quantile_lies_in_the_bin_of_the_true_one(
            mut times in prop::collection::vec((0..17_u32, 0..100_000_i32).prop_map(|(shift, ms)| ms >> shift), 1..200),
            quantile in 0.01..1.0_f64,
        ) {
            let mut sums = Sums::default();
            times.iter().for_each(|ms| sums.add(&Sums::of_attempt(Duration::from_millis(*ms as u64), true)));
            times.sort_unstable();
            let exact = times[(quantile * times.len() as f64).ceil() as usize - 1];
            let lower = HISTOGRAM_MS.into_iter().rfind(|bound| *bound <= exact).unwrap_or(0);
            let upper = HISTOGRAM_MS.into_iter().find(|bound| *bound > exact).unwrap_or(i32::MAX);
            let estimate = sums.quantile_ms(quantile).unwrap() as i32;
            prop_assert!((lower..=upper.min(sums.longest_ms)).contains(&estimate), "{estimate} for {exact}");
        }
    }
}
