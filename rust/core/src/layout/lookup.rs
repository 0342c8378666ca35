//! Looking up a few channels for every lane at once, and the reverse of that.
//!
//! A block's channels lie together, so one load fetches them all. A transposition then turns blocks
//! into one vector for each channel.

use crate::simd::{BLOCK, BLOCKS, Block, Isa, LANES, Real, Vector};

/// An entry for each lane.
pub type Places = [u32; LANES];

/// Values `[entry, channel]`, held as `[block of channels][entry]`.
pub(crate) struct Blocks<I: Isa> {
    isa: I,
    channels: usize,
    pub blocks: Vec<Vec<Block<I::Real>>>,
}

impl<I: Isa> Blocks<I> {
    #[inline(always)]
    pub fn zeros(isa: I, entries: usize, channels: usize) -> Self {
        let mut blocks = Vec::new();
        for _ in 0..channels.div_ceil(BLOCK) {
            blocks.push(vec![[Real::ZERO; BLOCK]; entries]);
        }
        Self { isa, channels, blocks }
    }

    /// The number of channels, padded to whole blocks.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.blocks.len() * BLOCK
    }

    /// Sets the entries from `first` on.
    #[inline(always)]
    pub fn set(&mut self, first: usize, values: &[f64]) {
        for channel in 0..self.channels {
            let entries = &mut self.blocks[channel / BLOCK][first..];
            for entry in 0..values.len() / self.channels {
                entries[entry][channel % BLOCK] = Real::of(values[entry * self.channels + channel]);
            }
        }
    }

    /// The reverse of [`Self::set`].
    #[inline(always)]
    pub fn get(&self, first: usize, values: &mut [f64]) {
        for channel in 0..self.channels {
            let entries = &self.blocks[channel / BLOCK][first..];
            for entry in 0..values.len() / self.channels {
                values[entry * self.channels + channel] = entries[entry][channel % BLOCK].wide();
            }
        }
    }

    /// Sets each channel's vector to the sum of each lane's `N` entries.
    #[inline(always)]
    pub fn gather<const N: usize>(&self, places: &[Places; N], channels: &mut [Vector<I>]) {
        let isa = self.isa;
        for (block, entries) in self.blocks.iter().enumerate() {
            // Places are always in range, but clamping them is quicker than checking them.
            let Some(last) = entries.len().checked_sub(1) else { continue };
            let mut rows = [[Real::ZERO; LANES]; BLOCK];
            for (first, row) in rows.iter_mut().enumerate() {
                let mut found = [[Real::ZERO; BLOCK]; BLOCKS];
                for (at, sum) in found.iter_mut().enumerate() {
                    let lane = first + at * BLOCK;
                    *sum = entries[last.min(places[0][lane] as usize)];
                    for further in &places[1..] {
                        *sum = isa.add_blocks(*sum, entries[last.min(further[lane] as usize)]);
                    }
                }
                *row = isa.join(found);
            }
            let [a, b, c, d] = isa.transpose(rows);
            let own = &mut channels[block * BLOCK..][..BLOCK];
            [own[0].lanes.0, own[1].lanes.0, own[2].lanes.0, own[3].lanes.0] = [a, b, c, d];
        }
    }

    /// The reverse of [`Self::gather`]: adds to the entries.
    #[inline(always)]
    pub fn scatter<const N: usize>(&mut self, places: &[Places; N], channels: &[Vector<I>]) {
        let isa = self.isa;
        for (block, entries) in self.blocks.iter_mut().enumerate() {
            let (entries, own) = (entries.as_mut_slice(), &channels[block * BLOCK..][..BLOCK]);
            let rows =
                isa.transpose([own[0].lanes.0, own[1].lanes.0, own[2].lanes.0, own[3].lanes.0]);
            let blocks =
                [isa.split(rows[0]), isa.split(rows[1]), isa.split(rows[2]), isa.split(rows[3])];
            for places in places {
                for (first, blocks) in blocks.iter().enumerate() {
                    for (at, &block) in blocks.iter().enumerate() {
                        let entry = &mut entries[places[first + at * BLOCK] as usize];
                        *entry = isa.add_blocks(*entry, block);
                    }
                }
            }
        }
    }
}
