//! The travel-time law: each path's time is a mixture of Gaussian *parts*.
//!
//! The paper's law is one Gaussian, and this family is the project's extension of it. A part has
//! five fields. For a path with mean `m`, variance `v` and share `p`, they give a Gaussian with
//!
//! ```text
//! log w = log p + log_weight
//! mu    = m + shift sqrt(v) + offset
//! s^2   = scale v + extra
//! ```
//!
//! The [mixture](super::mixture) supplies the gradients in `log w`, `mu` and `s^2`. By the chain
//! rule, with sums over the path's parts,
//!
//! ```text
//! grad log p = sum grad log w
//! grad m     = sum grad mu
//! grad v     = sum (scale grad s^2 + shift grad mu / (2 sqrt(v)))
//! ```
//!
//! A part's fields get `grad log w`, `sqrt(v) grad mu`, `grad mu`, `v grad s^2` and `grad s^2`,
//! each summed over all rows.

use super::mixture::{Gaussian, Gradients, Mixture};
use crate::error::{Result, check_finite, ensure};
use crate::simd::{Isa, Vector};

/// A part's fields are its log weight, shift, offset, scale and extra.
pub const PART_FIELDS: usize = 5;

/// The fields of each part.
pub(super) struct Law(Vec<[f64; PART_FIELDS]>);

impl Law {
    /// `fields` is `[part, field]`.
    pub fn new(fields: &[f64]) -> Result<Self> {
        let parts = fields.len() / PART_FIELDS;
        ensure!(parts > 0, "law needs at least one part");
        check_finite("law", fields, parts * PART_FIELDS)?;
        let (part_fields, _) = fields.as_chunks();
        Ok(Self(part_fields.to_vec()))
    }

    #[inline(always)]
    pub fn parts(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn in_lanes<I: Isa>(&self, isa: I) -> LawLanes<I> {
        let mut fields = vec![[isa.splat(0.0); PART_FIELDS]; self.parts()];
        for (vector, &value) in fields.as_flattened_mut().iter_mut().zip(self.0.as_flattened()) {
            *vector = isa.splat(value);
        }
        let grad_fields = vec![[isa.splat(0.0); PART_FIELDS]; self.parts()];
        LawLanes { isa, fields, grad_fields }
    }
}

/// A law with its fields repeated in every lane, and a running total of the gradient in them.
pub(super) struct LawLanes<I: Isa> {
    isa: I,
    fields: Vec<[Vector<I>; PART_FIELDS]>,
    grad_fields: Vec<[Vector<I>; PART_FIELDS]>,
}

impl<I: Isa> LawLanes<I> {
    /// Sets one path's Gaussians in the mixture.
    #[inline(always)]
    pub fn set_gaussians(
        &self,
        mixture: &mut Mixture<I>,
        path: usize,
        mean: Vector<I>,
        variance: Vector<I>,
        log_share: Vector<I>,
    ) {
        let sd = variance * variance.inverse_sqrt();
        let parts = self.fields.len();
        let gaussians = &mut mixture.gaussians[path * parts..][..parts];
        for (part, &[log_weight, shift, offset, scale, extra]) in self.fields.iter().enumerate() {
            gaussians[part] = Gaussian::new(
                self.isa,
                sd.mul_add(shift, mean + offset),
                variance.mul_add(scale, extra),
                log_share + log_weight,
            );
        }
    }

    /// The pullback of [`Self::set_gaussians`], once the mixture holds its moments.
    ///
    /// Returns the gradients in the path's mean, variance and log share, and adds the gradient in
    /// the law to [`Self::grad_law`].
    #[inline(always)]
    pub fn pullback(
        &mut self,
        mixture: &Mixture<I>,
        path: usize,
        variance: Vector<I>,
    ) -> Gradients<I> {
        let inverse_sd = variance.inverse_sqrt();
        let sd = variance * inverse_sd;
        let first_gaussian = path * self.fields.len();
        let [mut grad_mean, mut grad_sd, mut grad_variance, mut trips] = [self.isa.splat(0.0); 4];
        for (part, &[_, shift, _, scale, _]) in self.fields.iter().enumerate() {
            let index = first_gaussian + part;
            let grad_part = mixture.gaussians[index].gradients(mixture.moments[index]);

            let [grad_log_weight, grad_shift, grad_offset, grad_scale, grad_extra] =
                &mut self.grad_fields[part];
            *grad_log_weight += grad_part.trips;
            *grad_shift = grad_part.mean.mul_add(sd, *grad_shift);
            *grad_offset += grad_part.mean;
            *grad_scale = grad_part.variance.mul_add(variance, *grad_scale);
            *grad_extra += grad_part.variance;

            trips += grad_part.trips;
            grad_mean += grad_part.mean;
            grad_sd = grad_part.mean.mul_add(shift, grad_sd);
            grad_variance = grad_part.variance.mul_add(scale, grad_variance);
        }
        grad_variance = grad_sd.mul_add(inverse_sd.times(0.5), grad_variance);
        Gradients { trips, mean: grad_mean, variance: grad_variance }
    }

    /// The gradient in the law so far, as `[part, field]`.
    pub fn grad_law(&self) -> Vec<f64> {
        self.grad_fields.as_flattened().iter().map(|total| total.sum()).collect()
    }
}
