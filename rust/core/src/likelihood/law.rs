//! The travel-time law: each path's time is a mixture of Gaussian *parts*.
//!
//! For a path with mean `m` and variance `v`, a part has the mean `m + shift sqrt(v) + offset` and
//! the variance `scale v + extra`.

use crate::error::{Result, check_finite, ensure};
use crate::likelihood::mixture::{Component, Mixture};
use crate::likelihood::routines::Cells;
use crate::likelihood::utility::FIRST_ATTRIBUTE;
use crate::simd::{Isa, Vector};

/// A part's log weight, shift, offset, scale and extra.
pub const PART_FIELDS: usize = 5;

pub(crate) struct Law(Vec<[f64; PART_FIELDS]>);

impl Cells {
    pub(crate) fn check_times(&self, table: &[f64], channels: usize, law: &[f64]) -> Result<Law> {
        self.check_table(table, channels, FIRST_ATTRIBUTE)?;
        let law = Law::new(law)?;
        ensure!(law.parts() == 1 || !self.layout.gaussian, "these cells allow a law of one part");
        Ok(law)
    }
}

impl Law {
    pub fn new(values: &[f64]) -> Result<Self> {
        let parts = values.len() / PART_FIELDS;
        ensure!(parts > 0, "law needs at least one part");
        check_finite("law", values, parts * PART_FIELDS)?;
        Ok(Self(values.chunks_exact(PART_FIELDS).map(|p| [p[0], p[1], p[2], p[3], p[4]]).collect()))
    }

    #[inline(always)]
    pub fn parts(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn in_lanes<I: Isa>(&self, isa: I) -> Parts<I> {
        let mut fields = vec![[isa.splat(0.0); PART_FIELDS]; self.parts()];
        for (vector, &value) in fields.as_flattened_mut().iter_mut().zip(self.0.as_flattened()) {
            *vector = isa.splat(value);
        }
        Parts { isa, gradient: vec![[isa.splat(0.0); PART_FIELDS]; self.parts()], fields }
    }
}

/// A law as a kernel uses it.
pub(crate) struct Parts<I: Isa> {
    isa: I,
    fields: Vec<[Vector<I>; PART_FIELDS]>,
    gradient: Vec<[Vector<I>; PART_FIELDS]>,
}

impl<I: Isa> Parts<I> {
    /// Sets one path's components.
    #[inline(always)]
    pub fn expand(
        &self,
        [mean, variance, log_share]: [Vector<I>; 3],
        mixture: &mut Mixture<I>,
        path: usize,
    ) {
        let (sd, parts) = (variance * variance.inverse_root(), self.fields.len());
        let components = &mut mixture.components[path * parts..][..parts];
        for (part, &[log_weight, shift, offset, scale, extra]) in self.fields.iter().enumerate() {
            components[part] = Component::new(
                self.isa,
                sd.mul_add(shift, mean + offset),
                variance.mul_add(scale, extra),
                log_share + log_weight,
            );
        }
    }

    /// The reverse of [`Self::expand`], once the mixture holds its moments: the gradients in the
    /// path's mean, variance and log share. That in the law is added to [`Self::gradient`].
    #[inline(always)]
    pub fn collect(
        &mut self,
        variance: Vector<I>,
        mixture: &Mixture<I>,
        path: usize,
    ) -> [Vector<I>; 3] {
        let per_sd = variance.inverse_root();
        let (sd, first) = (variance * per_sd, path * self.fields.len());
        let [mut of_mean, mut of_sd, mut of_variance, mut trips] = [self.isa.splat(0.0); 4];
        for (part, &[_, shift, _, scale, _]) in self.fields.iter().enumerate() {
            let [count, by_mean, by_variance] =
                mixture.components[first + part].gradients(mixture.moments[first + part]);
            let own = &mut self.gradient[part];
            own[0] += count;
            own[1] = by_mean.mul_add(sd, own[1]);
            own[2] += by_mean;
            own[3] = by_variance.mul_add(variance, own[3]);
            own[4] += by_variance;
            trips += count;
            of_mean += by_mean;
            of_sd = by_mean.mul_add(shift, of_sd);
            of_variance = by_variance.mul_add(scale, of_variance);
        }
        [of_mean, of_sd.mul_add(per_sd.times(0.5), of_variance), trips]
    }

    /// `[part, field]`
    pub fn gradient(&self) -> Vec<f64> {
        self.gradient.as_flattened().iter().map(|total| total.sum()).collect()
    }
}
