//! The travel-time law: each path's time is a mixture of Gaussian *parts*.
//!
//! For a path with mean `m` and variance `v`, a part has the mean `m + shift sqrt(v) + offset` and
//! the variance `scale v + extra`.

use crate::cells::Cells;
use crate::error::{Result, check_finite, ensure};
use crate::mixture::Component;
use crate::simd::{Isa, Vector};
use crate::utility::FIRST_ATTRIBUTE;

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

    /// Sets one path's components.
    #[inline(always)]
    pub fn expand<I: Isa>(
        &self,
        isa: I,
        [mean, variance, log_share]: [Vector<I>; 3],
        components: &mut [Component<I>],
    ) {
        let sd = variance * variance.inverse_root();
        let components = &mut components[..self.0.len()];
        for (part, &[log_weight, shift, offset, scale, extra]) in self.0.iter().enumerate() {
            components[part] = Component::new(
                isa,
                sd.mul_add(isa.splat(shift), mean + isa.splat(offset)),
                variance.mul_add(isa.splat(scale), isa.splat(extra)),
                log_share + isa.splat(log_weight),
            );
        }
    }

    /// The reverse of [`Self::expand`], once the components hold their moments: the gradients in
    /// the path's mean, variance and log share. That in the law is added to `gradient`.
    #[inline(always)]
    pub fn collect<I: Isa>(
        &self,
        isa: I,
        variance: Vector<I>,
        components: &[Component<I>],
        gradient: &mut [[Vector<I>; PART_FIELDS]],
    ) -> [Vector<I>; 3] {
        let per_sd = variance.inverse_root();
        let sd = variance * per_sd;
        let [mut of_mean, mut of_sd, mut of_variance, mut trips] = [isa.splat(0.0); 4];
        for (part, &[_, shift, _, scale, _]) in self.0.iter().enumerate() {
            let (component, own) = (&components[part], &mut gradient[part]);
            let (by_mean, by_variance) = component.gradients();
            own[0] += component.count;
            own[1] = by_mean.mul_add(sd, own[1]);
            own[2] += by_mean;
            own[3] = by_variance.mul_add(variance, own[3]);
            own[4] += by_variance;
            trips += component.count;
            of_mean += by_mean;
            of_sd = by_mean.mul_add(isa.splat(shift), of_sd);
            of_variance = by_variance.mul_add(isa.splat(scale), of_variance);
        }
        [of_mean, of_sd.mul_add(per_sd.times(0.5), of_variance), trips]
    }
}
