//! One triangle of a dense symmetric matrix, laid out so that a product reads it once, front to back.

use std::ops::{AddAssign, Range};

use pulp::{Arch, Simd, WithSimd};

use super::parallel::for_pieces;
use super::vector::vectorized;

/// Rows in a panel. Each needs a running sum and a broadcast factor in registers.
const HEIGHT: usize = 4;
/// Columns in a tile: the widest vector that any processor has, in single precision.
const WIDTH: usize = 16;

/// A matrix has a band, for a thread of its own, for each so many rows: a smaller one is done before a thread wakes.
const ROWS_PER_BAND: usize = 700;
const MOST_BANDS: usize = 16;

/// A tile fills whole cache lines, so no load straddles two.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Tile<Entry>([[Entry; WIDTH]; HEIGHT]);

/// The lower triangle `T` with its diagonal halved, so that the matrix is `T + T'`.
#[derive(Clone, Debug)]
pub(crate) struct Tiled<Entry = f64> {
    size: usize,
    tiles: Vec<Tile<Entry>>,
}

fn tiles_in_panel(panel: usize) -> usize {
    panel * HEIGHT / WIDTH + 1
}

fn tiles_before_panel(panel: usize) -> usize {
    const ALIKE: usize = WIDTH / HEIGHT;
    let (groups, rest) = (panel / ALIKE, panel % ALIKE);
    (ALIKE * groups / 2 + rest) * (groups + 1)
}

impl Tiled {
    /// `entry(row, column)` is asked only for `column <= row`.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let panels = size.div_ceil(HEIGHT);
        let mut tiles = Vec::with_capacity(tiles_before_panel(panels));
        for panel in 0..panels {
            tiles.extend((0..tiles_in_panel(panel)).map(|tile| {
                Tile(std::array::from_fn(|down| {
                    std::array::from_fn(|across| match (panel * HEIGHT + down, tile * WIDTH + across) {
                        (row, column) if row >= size || column > row => 0.0,
                        (row, column) if row == column => 0.5 * entry(row, column),
                        (row, column) => entry(row, column),
                    })
                }))
            }));
        }
        Self { size, tiles }
    }

    /// The entry at `column <= row`.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        let stored = self.tiles[tiles_before_panel(row / HEIGHT) + column / WIDTH].0[row % HEIGHT][column % WIDTH];
        if row == column { 2.0 * stored } else { stored }
    }

    /// A whole column of the symmetric matrix.
    pub fn append_column(&self, column: usize, entries: &mut Vec<f64>) {
        let (start, panel) = (entries.len(), column / HEIGHT);
        let beside = &self.tiles[tiles_before_panel(panel)..][..tiles_in_panel(panel)];
        beside.iter().for_each(|tile| entries.extend_from_slice(&tile.0[column % HEIGHT]));
        entries.truncate(start + column);
        entries.extend((column..self.size).map(|row| self.get(row, column)));
    }

    /// The matrix with `round` applied to each stored entry, and about the length of its product with a unit vector.
    pub fn rounded(&self, round: impl Fn(f64) -> f32) -> (Tiled<f32>, f64) {
        let (mut tiles, mut squares) = (Vec::with_capacity(self.tiles.len()), [0.0; WIDTH]);
        vectorized(
            #[inline(always)]
            || {
                for tile in &self.tiles {
                    let mut rounded = Tile([[0.0; WIDTH]; HEIGHT]);
                    for (short, full) in rounded.0.iter_mut().zip(&tile.0) {
                        for across in 0..WIDTH {
                            short[across] = round(full[across]);
                            squares[across] += full[across] * full[across];
                        }
                    }
                    tiles.push(rounded);
                }
            },
        );
        (Tiled { size: self.size, tiles }, (2.0 * squares.iter().sum::<f64>() / self.size as f64).sqrt())
    }
}

impl<Entry: Copy + Default + AddAssign + Send + Sync> Tiled<Entry>
where
    for<'a> Product<'a, Entry>: WithSimd,
{
    pub fn size(&self) -> usize {
        self.size
    }

    /// The length that the vectors of a product must have; the entries past `size` are zeros.
    pub fn padded_size(&self) -> usize {
        self.size.next_multiple_of(WIDTH)
    }

    /// How many bands of equal area a product is cut into. That depends on the size alone, never on the threads.
    fn bands(&self) -> usize {
        1 << (self.size / ROWS_PER_BAND).clamp(1, MOST_BANDS).ilog2()
    }

    /// The room that [`Self::multiply`] needs beside its result.
    pub fn room(&self) -> Vec<Vec<Entry>> {
        vec![vec![Entry::default(); self.padded_size()]; if self.bands() > 1 { self.bands() } else { 0 }]
    }

    /// Going backward after going forward begins with the panels that are still in the cache.
    pub fn multiply(&self, x: &[Entry], product: &mut [Entry], room: &mut [Vec<Entry>], is_backward: bool) {
        let multiply_band = |band: usize, product: &mut [Entry]| {
            let edge =
                |band: usize| ((band as f64 / self.bands() as f64).sqrt() * self.size.div_ceil(HEIGHT) as f64) as usize;
            product.fill(Entry::default());
            Arch::new().dispatch(Product { matrix: self, panels: edge(band)..edge(band + 1), is_backward, x, product });
        };
        if room.is_empty() {
            return multiply_band(0, product);
        }
        for_pieces(room, usize::MAX, |first, parts| {
            parts.iter_mut().zip(first..).for_each(|(part, band)| multiply_band(band, part))
        });
        product.fill(Entry::default());
        room.iter().for_each(|part| product.iter_mut().zip(part).for_each(|(sum, &entry)| *sum += entry));
    }
}

pub(crate) struct Product<'a, Entry> {
    matrix: &'a Tiled<Entry>,
    panels: Range<usize>,
    is_backward: bool,
    x: &'a [Entry],
    product: &'a mut [Entry],
}

/// The vector instructions have other names for each precision.
macro_rules! kernel {
    ($entry:ty: $splat:ident, $lanes:ident, $lanes_mut:ident, $mul_add:ident, $sum:ident) => {
        impl WithSimd for Product<'_, $entry> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self { matrix, mut panels, is_backward, x, product } = self;
                while let Some(panel) = if is_backward { panels.next_back() } else { panels.next() } {
                    let tiles = &matrix.tiles[tiles_before_panel(panel)..][..tiles_in_panel(panel)];
                    let mut row_factors = [simd.$splat(0.0); HEIGHT];
                    for (down, factor) in row_factors.iter_mut().enumerate() {
                        *factor = simd.$splat(x[panel * HEIGHT + down]);
                    }
                    let mut row_sums = [simd.$splat(0.0); HEIGHT];
                    let columns = x.as_chunks::<WIDTH>().0.iter().zip(product.as_chunks_mut::<WIDTH>().0);
                    for (tile, (x, product)) in tiles.iter().zip(columns) {
                        let lanes = S::$lanes(x).0.iter().zip(S::$lanes_mut(product).0);
                        for (lane, (&x, product)) in lanes.enumerate() {
                            let mut column_sum = *product;
                            for down in 0..HEIGHT {
                                let entries = S::$lanes(&tile.0[down]).0[lane];
                                row_sums[down] = simd.$mul_add(entries, x, row_sums[down]);
                                column_sum = simd.$mul_add(entries, row_factors[down], column_sum);
                            }
                            *product = column_sum;
                        }
                    }
                    for (down, &sum) in row_sums.iter().enumerate() {
                        product[panel * HEIGHT + down] += simd.$sum(sum);
                    }
                }
            }
        }
    };
}

kernel!(f64: splat_f64s, as_simd_f64s, as_mut_simd_f64s, mul_add_e_f64s, reduce_sum_f64s);
kernel!(f32: splat_f32s, as_simd_f32s, as_mut_simd_f32s, mul_add_e_f32s, reduce_sum_f32s);
