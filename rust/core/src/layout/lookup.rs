//! Looking up a few channels for every lane at once, and the reverse of that.
//!
//! Each lane wants a different entry of an array. An entry's channels lie together in tiles, so one
//! load fetches a whole tile. A transposition then turns tiles into one vector for each channel.

use crate::simd::{Isa, LANES, Real, TILE, TILES, Tile, Vector};

/// The index of an entry, for each lane.
pub type LaneIndices = [u32; LANES];

/// Values `[entry, channel]`, stored for lookups by lane.
pub(crate) struct Lookup<I: Isa> {
    isa: I,
    channels: usize,
    /// `[layer][entry]`. The first layer holds the first `TILE` channels, and so on.
    pub layers: Vec<Vec<Tile<I::Real>>>,
}

impl<I: Isa> Lookup<I> {
    #[inline(always)]
    pub fn zeros(isa: I, entries: usize, channels: usize) -> Self {
        let mut layers = Vec::new();
        for _ in 0..channels.div_ceil(TILE) {
            layers.push(vec![[Real::ZERO; TILE]; entries]);
        }
        Self { isa, channels, layers }
    }

    /// The number of channels, padded to whole tiles.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.layers.len() * TILE
    }

    /// Copies `values`, which is `[entry, channel]`, into the entries from `first_entry` on.
    #[inline(always)]
    pub fn read_from(&mut self, first_entry: usize, values: &[f64]) {
        for channel in 0..self.channels {
            let tiles = &mut self.layers[channel / TILE][first_entry..];
            for entry in 0..values.len() / self.channels {
                let value = values[entry * self.channels + channel];
                tiles[entry][channel % TILE] = Real::from_f64(value);
            }
        }
    }

    /// The reverse of [`Self::read_from`]: copies entries out into `values`.
    #[inline(always)]
    pub fn write_to(&self, first_entry: usize, values: &mut [f64]) {
        for channel in 0..self.channels {
            let tiles = &self.layers[channel / TILE][first_entry..];
            for entry in 0..values.len() / self.channels {
                values[entry * self.channels + channel] = tiles[entry][channel % TILE].to_f64();
            }
        }
    }

    /// Sets each channel's vector to the sum of each lane's `N` entries.
    #[inline(always)]
    pub fn gather<const N: usize>(&self, indices: &[LaneIndices; N], channels: &mut [Vector<I>]) {
        let isa = self.isa;
        for (layer, tiles) in self.layers.iter().enumerate() {
            // Indices are always in range, but clamping them is quicker than checking them.
            let Some(last) = tiles.len().checked_sub(1) else { continue };
            // Each of these takes the tiles of every fourth lane, as the transposition needs.
            let mut joined = [[Real::ZERO; LANES]; TILE];
            for (first_lane, vector) in joined.iter_mut().enumerate() {
                let mut sums = [[Real::ZERO; TILE]; TILES];
                for (position, sum) in sums.iter_mut().enumerate() {
                    let lane = first_lane + position * TILE;
                    *sum = tiles[last.min(indices[0][lane] as usize)];
                    for further in &indices[1..] {
                        *sum = isa.add_tiles(*sum, tiles[last.min(further[lane] as usize)]);
                    }
                }
                *vector = isa.join(sums);
            }
            let transposed = isa.transpose(joined);
            let vectors = &mut channels[layer * TILE..][..TILE];
            vectors[0].lanes.0 = transposed[0];
            vectors[1].lanes.0 = transposed[1];
            vectors[2].lanes.0 = transposed[2];
            vectors[3].lanes.0 = transposed[3];
        }
    }

    /// The pullback of [`Self::gather`]: adds each lane's channels to each of its `N` entries.
    #[inline(always)]
    pub fn scatter<const N: usize>(&mut self, indices: &[LaneIndices; N], channels: &[Vector<I>]) {
        let isa = self.isa;
        for (layer, tiles) in self.layers.iter_mut().enumerate() {
            let tiles = tiles.as_mut_slice();
            let vectors = &channels[layer * TILE..][..TILE];
            let joined = isa.transpose([
                vectors[0].lanes.0,
                vectors[1].lanes.0,
                vectors[2].lanes.0,
                vectors[3].lanes.0,
            ]);
            let addends = [
                isa.split(joined[0]),
                isa.split(joined[1]),
                isa.split(joined[2]),
                isa.split(joined[3]),
            ];
            for lane_indices in indices {
                for (first_lane, addends) in addends.iter().enumerate() {
                    for (position, &addend) in addends.iter().enumerate() {
                        let lane = first_lane + position * TILE;
                        let tile = &mut tiles[lane_indices[lane] as usize];
                        *tile = isa.add_tiles(*tile, addend);
                    }
                }
            }
        }
    }
}
