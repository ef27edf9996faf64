//! Downsamples a curve of any length in bounded memory.

/// With more bins than this, neighbours are merged. Each is then two or three pixels wide.
const MOST_BINS: usize = 400;

pub type PlotPoint = (f64, f64);

/// Consecutive points in bins of equal size, of which only the last may be incomplete.
#[derive(Default)]
pub struct DownsampledCurve {
    bins: Vec<Bin>,
    /// How often the bins have doubled in size.
    doublings: u32,
    count: u64,
    ends: Option<[PlotPoint; 2]>,
}

#[derive(Clone, Copy)]
struct Bin {
    lowest: PlotPoint,
    highest: PlotPoint,
    /// The point whose number has the least hash. A fixed stride would alias with cyclic rules.
    sample: (u64, PlotPoint),
}

impl Bin {
    fn merged(self, next: Self) -> Self {
        let pick = |takes_next: bool| if takes_next { next } else { self };
        Self {
            lowest: pick(next.lowest.1 < self.lowest.1).lowest,
            highest: pick(next.highest.1 > self.highest.1).highest,
            sample: pick(next.sample.0 < self.sample.0).sample,
        }
    }
}

impl DownsampledCurve {
    pub fn push(&mut self, point: PlotPoint) {
        if self.count >> self.doublings == MOST_BINS as u64 {
            let pairs = self.bins.chunks_exact(2);
            self.bins = pairs.map(|pair| pair[0].merged(pair[1])).collect();
            self.doublings += 1;
        }
        let bin = Bin {
            lowest: point,
            highest: point,
            sample: (hash(self.count), point),
        };
        match self.bins.get_mut((self.count >> self.doublings) as usize) {
            Some(last) => *last = last.merged(bin),
            None => self.bins.push(bin),
        }
        self.count += 1;
        self.ends = Some([self.ends.map_or(point, |[first, _]| first), point]);
    }

    /// The number of points that were pushed.
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn lowest(&self) -> impl DoubleEndedIterator<Item = PlotPoint> {
        self.bins.iter().map(|bin| bin.lowest)
    }

    pub fn highest(&self) -> impl Iterator<Item = PlotPoint> {
        self.bins.iter().map(|bin| bin.highest)
    }

    /// The two ends of the curve, and the highest and lowest point of every bin.
    pub fn outline(&self) -> Vec<PlotPoint> {
        self.extremes_and(self.ends.into_iter().flatten())
    }

    /// The extremes alone would hide the typical point, so each bin also gives a sample.
    pub fn scatter(&self) -> Vec<PlotPoint> {
        self.extremes_and(self.bins.iter().map(|bin| bin.sample.1))
    }

    fn extremes_and(&self, others: impl Iterator<Item = PlotPoint>) -> Vec<PlotPoint> {
        let mut points: Vec<_> = self.lowest().chain(self.highest()).chain(others).collect();
        points.sort_by(|p, q| p.0.total_cmp(&q.0));
        points.dedup();
        points
    }
}

/// Fibonacci hashing.
fn hash(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn downsampled(points: &[PlotPoint]) -> DownsampledCurve {
        let mut curve = DownsampledCurve::default();
        points.iter().for_each(|&point| curve.push(point));
        curve
    }

    fn sawtooth(period: u32) -> Vec<PlotPoint> {
        let point = |k| (f64::from(k), f64::from(k % period));
        (0..100_000).map(point).collect()
    }

    #[test]
    fn thinning_keeps_a_lone_peak_and_the_ends() {
        let mut points = sawtooth(7);
        points[54_321].1 = 12.0;
        let kept = downsampled(&points).outline();
        assert!((MOST_BINS..=2 * MOST_BINS + 2).contains(&kept.len()));
        assert!(
            [0, 54_321, 99_999]
                .iter()
                .all(|&k| kept.contains(&points[k]))
        );
        assert_eq!(downsampled(&points[..200]).outline(), points[..200]);
    }

    #[test]
    fn the_samples_meet_every_phase_of_a_cycle() {
        let kept = downsampled(&sawtooth(8)).scatter();
        assert!((0..8).all(|phase| kept.iter().any(|point| point.1 == f64::from(phase))));
    }
}
