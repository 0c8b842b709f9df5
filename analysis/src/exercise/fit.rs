//! Averages, and least squares for the few shapes that thresholds are read from.

/// Enough to place a bend within a beat a minute.
const KNOTS: u32 = 80;

/// Halfway between the middle two, for an even count.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

/// The least and the greatest x.
pub fn extent(points: &[(f64, f64)]) -> (f64, f64) {
    points.iter().fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point.0), high.max(point.0)))
}

/// Where the line through the points, in their order, last rises through `level`.
pub fn last_rise(points: &[(f64, f64)], level: f64) -> Option<f64> {
    let pair = points.windows(2).rfind(|pair| pair[0].1 < level && level <= pair[1].1)?;
    Some(pair[0].0 + (pair[1].0 - pair[0].0) * (level - pair[0].1) / (pair[1].1 - pair[0].1))
}

#[derive(Clone, Copy)]
pub struct Fit<const N: usize> {
    pub weights: [f64; N],
    /// The sum of the squared residuals.
    pub error: f64,
}

/// `None` where the points do not determine the weights of the `terms`.
pub fn least_squares<const N: usize>(points: &[(f64, f64)], terms: impl Fn(f64) -> [f64; N]) -> Option<Fit<N>> {
    let (mut matrix, mut weights) = ([[0.0; N]; N], [0.0; N]);
    for &(x, y) in points {
        let terms = terms(x);
        for ((row, weight), term) in matrix.iter_mut().zip(&mut weights).zip(terms) {
            row.iter_mut().zip(terms).for_each(|(entry, other)| *entry += term * other);
            *weight += term * y;
        }
    }
    let scales: [f64; N] = std::array::from_fn(|index| matrix[index][index]);
    for (pivot, scale) in scales.into_iter().enumerate() {
        let (row, weight) = (matrix[pivot], weights[pivot]);
        if row[pivot] <= 1e-10 * scale {
            return None;
        }
        for other in (0..N).filter(|other| *other != pivot) {
            let factor = matrix[other][pivot] / row[pivot];
            matrix[other].iter_mut().zip(row).for_each(|(entry, above)| *entry -= factor * above);
            weights[other] -= factor * weight;
        }
    }
    let weights: [f64; N] = std::array::from_fn(|index| weights[index] / matrix[index][index]);
    let fitted = |x: f64| terms(x).iter().zip(weights).map(|(term, weight)| term * weight).sum::<f64>();
    Some(Fit { weights, error: points.iter().map(|&(x, y)| (y - fitted(x)).powi(2)).sum() })
}

pub fn line(points: &[(f64, f64)]) -> Option<Fit<2>> {
    least_squares(points, |x| [1.0, x])
}

pub fn evenly(low: f64, high: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |step| low + (high - low) * f64::from(step) / f64::from(steps))
}

/// Two lines that meet.
pub struct Bend {
    pub x: f64,
    pub slopes: [f64; 2],
    /// Its squared error as a share of one line's.
    pub error_share: f64,
}

/// The best with its corner between `low` and `high`.
pub fn bend(points: &[(f64, f64)], low: f64, high: f64) -> Option<Bend> {
    let fit = |knot: f64| Some((knot, least_squares(points, |x| [1.0, (x - knot).min(0.0), (x - knot).max(0.0)])?));
    let (x, best) = evenly(low, high, KNOTS).filter_map(fit).min_by(|a, b| a.1.error.total_cmp(&b.1.error))?;
    let straight = line(points).filter(|line| line.error > 1e-9)?;
    Some(Bend { x, slopes: [best.weights[1], best.weights[2]], error_share: best.error / straight.error })
}
