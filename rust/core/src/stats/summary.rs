//! Summaries of many quantities' draws, with rank-normalised split R-hat and bulk and tail ESS
//! (Vehtari et al. 2021).

use rayon::prelude::*;

use crate::error::{Error, Result, check_length, ensure};

/// Mean, sd, the 2.5% and 97.5% quantiles, R-hat, bulk ESS and tail ESS.
pub const FIGURES: usize = 7;
/// Quantities read together, so that each cache line of the draws is fetched once.
const TILE: usize = 16;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    let (mut sums, whole) = ([0.0; 8], second.len() / 8 * 8);
    for (a, b) in first.chunks_exact(8).zip(second.chunks_exact(8)) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>()
        + first[whole..].iter().zip(&second[whole..]).map(|(a, b)| a * b).sum::<f64>()
}

fn quantile(sorted: &[(f64, usize)], level: f64) -> f64 {
    let place = level * (sorted.len() - 1) as f64;
    let (low, high) = (sorted[place as usize].0, sorted[place.ceil() as usize].0);
    low + (high - low) * place.fract()
}

/// Half-chains of equal length, each less its own mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    within: f64,
    overall: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let means: Vec<f64> = values.chunks(length).map(mean).collect();
        for (half, centre) in values.chunks_mut(length).zip(&means) {
            half.iter_mut().for_each(|value| *value -= centre);
        }
        let (grand, n) = (mean(&means), length as f64);
        let between =
            means.iter().map(|own| (own - grand).powi(2)).sum::<f64>() / (means.len() - 1) as f64;
        let within = dot(&values, &values) / (n - 1.0) / means.len() as f64;
        Self { centred: values, length, within, overall: within * (n - 1.0) / n + between }
    }

    fn r_hat(&self) -> f64 {
        (self.overall / self.within).sqrt()
    }

    fn correlation(&self, lag: usize) -> f64 {
        let products: f64 =
            self.centred.chunks(self.length).map(|half| dot(half, &half[lag..])).sum();
        if lag == 0 {
            1.0
        } else {
            1.0 - (self.within - products / self.centred.len() as f64) / self.overall
        }
    }

    /// By Geyer's initial monotone sequence.
    fn ess(&self) -> f64 {
        let total = self.centred.len() as f64;
        if self.overall <= 0.0 {
            return total;
        }
        let (pairs, mut time, mut smallest) = (((self.length - 1) / 2).max(1), -1.0, f64::INFINITY);
        for index in 0..pairs {
            let even = self.correlation(2 * index);
            let pair = even + self.correlation(2 * index + 1);
            if pair <= 0.0 || index == pairs - 1 {
                time += if even > 0.0 || pair >= 0.0 { even } else { 0.0 };
                break;
            }
            smallest = smallest.min(pair);
            time += 2.0 * smallest;
        }
        total / time.max(1.0 / total.log10())
    }
}

/// Each value's rank, ties averaged, as a normal quantile. `sorted` holds (value, position).
fn normal_scores(sorted: &[(f64, usize)], by_twice_rank: &[f64]) -> Vec<f64> {
    let (mut scores, mut before) = (vec![0.0; sorted.len()], 0);
    for ties in sorted.chunk_by(|a, b| a.0 == b.0) {
        let score = by_twice_rank[2 * before + ties.len() - 1];
        ties.iter().for_each(|&(_, position)| scores[position] = score);
        before += ties.len();
    }
    scores
}

fn figures(values: &[f64], draws: usize, by_twice_rank: &[f64]) -> [f64; FIGURES] {
    let (first, nan) = (values[0], f64::NAN);
    if !values.iter().all(|value| value.is_finite()) {
        return [nan; FIGURES];
    } else if values.iter().all(|&value| value == first) {
        return [first, 0.0, first, first, nan, nan, nan];
    }
    let (centre, half) = (mean(values), draws / 2);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    let mut sorted: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let [lower, upper, cuts @ ..] =
        [0.025, 0.975, 0.05, 0.95].map(|level| quantile(&sorted, level));

    // An odd chain's middle draw belongs to neither half.
    if draws % 2 == 1 {
        sorted.retain(|&(_, at)| at % draws != half);
        sorted.iter_mut().for_each(|(_, at)| *at -= *at / draws + usize::from(*at % draws > half));
    }
    let bulk = Halves::new(normal_scores(&sorted, by_twice_rank), half);
    let tails = cuts.map(|cut| {
        let mut below = vec![0.0; sorted.len()];
        sorted.iter().take_while(|own| own.0 <= cut).for_each(|&(_, at)| below[at] = 1.0);
        Halves::new(below, half).ess()
    });
    let median = (sorted[sorted.len() / 2 - 1].0 + sorted[sorted.len() / 2].0) / 2.0;
    sorted.iter_mut().for_each(|own| own.0 = (own.0 - median).abs());
    // Now a falling run and a rising one, which a stable sort merges in one pass.
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let folded = Halves::new(normal_scores(&sorted, by_twice_rank), half);
    let sd = (squares / (values.len() - 1) as f64).sqrt();
    [centre, sd, lower, upper, bulk.r_hat().max(folded.r_hat()), bulk.ess(), tails[0].min(tails[1])]
}

/// From `[chain, draw, quantity]` to `[quantity, figure]`. `by_twice_rank` holds the normal score
/// of each rank from 1 up, in steps of a half.
pub fn describe(
    values: &[f64],
    [chains, draws, quantities]: [usize; 3],
    by_twice_rank: &[f64],
    threads: usize,
) -> Result<Vec<f64>> {
    ensure!(chains > 0 && draws >= 4, "there must be a chain of at least 4 draws");
    check_length("draws", values.len(), chains * draws * quantities)?;
    check_length("scores", by_twice_rank.len(), 4 * chains * (draws / 2) - 1)?;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .build()
        .map_err(|error| Error(error.to_string()))?;
    let (mut result, count) = (vec![0.0; quantities * FIGURES], chains * draws);
    pool.install(|| {
        result.par_chunks_mut(TILE * FIGURES).enumerate().for_each(|(tile, output)| {
            let width = output.len() / FIGURES;
            let mut columns = vec![0.0; width * count];
            for (draw, row) in values.chunks_exact(quantities).enumerate() {
                for (column, &value) in row[tile * TILE..][..width].iter().enumerate() {
                    columns[column * count + draw] = value;
                }
            }
            for (column, output) in columns.chunks(count).zip(output.chunks_mut(FIGURES)) {
                output.copy_from_slice(&figures(column, draws, by_twice_rank));
            }
        })
    });
    Ok(result)
}
