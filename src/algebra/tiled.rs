//! One triangle of a dense symmetric matrix, laid out so that a product reads it once, front to back.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::parallel::for_pieces;
use super::vector::add_scaled;

/// Rows in a panel. Each needs a running sum and a broadcast factor in registers.
const HEIGHT: usize = 4;
/// Columns in a tile: the widest vector that any processor has.
const WIDTH: usize = 8;

/// A matrix has a band, for a thread of its own, for each so many rows: a smaller one is done before a thread wakes.
const ROWS_PER_BAND: usize = 700;
const MOST_BANDS: usize = 16;

/// A tile fills whole cache lines, so no load straddles two.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Tile([[f64; WIDTH]; HEIGHT]);

/// The lower triangle `T` with its diagonal halved, so that the matrix is `T + T'`.
#[derive(Clone, Debug)]
pub(crate) struct Tiled {
    size: usize,
    tiles: Vec<Tile>,
}

fn tiles_in_panel(panel: usize) -> usize {
    panel * HEIGHT / WIDTH + 1
}

fn tiles_before_panel(panel: usize) -> usize {
    let (pairs, odd) = (panel / 2, panel % 2);
    (pairs + odd) * (pairs + 1)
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

    pub fn size(&self) -> usize {
        self.size
    }

    /// The length that the vectors of a product must have; the entries past `size` are zeros.
    pub fn padded_size(&self) -> usize {
        self.size.next_multiple_of(WIDTH)
    }

    /// The entry at `column <= row`.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        let stored = self.tiles[tiles_before_panel(row / HEIGHT) + column / WIDTH].0[row % HEIGHT][column % WIDTH];
        if row == column { 2.0 * stored } else { stored }
    }

    /// How many bands of equal area a product is cut into. That depends on the size alone, never on the threads.
    fn bands(&self) -> usize {
        1 << (self.size / ROWS_PER_BAND).clamp(1, MOST_BANDS).ilog2()
    }

    /// The room that [`Self::multiply`] needs beside its result.
    pub fn room(&self) -> Vec<Vec<f64>> {
        vec![vec![0.0; self.padded_size()]; if self.bands() > 1 { self.bands() } else { 0 }]
    }

    pub fn multiply(&self, x: &[f64], product: &mut [f64], room: &mut [Vec<f64>]) {
        let multiply_band = |band: usize, product: &mut [f64]| {
            let edge =
                |band: usize| ((band as f64 / self.bands() as f64).sqrt() * self.size.div_ceil(HEIGHT) as f64) as usize;
            product.fill(0.0);
            Arch::new().dispatch(Product { matrix: self, panels: edge(band)..edge(band + 1), x, product });
        };
        if room.is_empty() {
            return multiply_band(0, product);
        }
        for_pieces(room, usize::MAX, |first, parts| {
            parts.iter_mut().zip(first..).for_each(|(part, band)| multiply_band(band, part))
        });
        product.fill(0.0);
        room.iter().for_each(|part| add_scaled(product, 1.0, part));
    }
}

struct Product<'a> {
    matrix: &'a Tiled,
    panels: Range<usize>,
    x: &'a [f64],
    product: &'a mut [f64],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, panels, x, product } = self;
        for panel in panels {
            let tiles = &matrix.tiles[tiles_before_panel(panel)..][..tiles_in_panel(panel)];
            let mut row_factors = [simd.splat_f64s(0.0); HEIGHT];
            for (down, factor) in row_factors.iter_mut().enumerate() {
                *factor = simd.splat_f64s(x[panel * HEIGHT + down]);
            }
            let mut row_sums = [simd.splat_f64s(0.0); HEIGHT];
            let columns = x.as_chunks::<WIDTH>().0.iter().zip(product.as_chunks_mut::<WIDTH>().0);
            for (tile, (x, product)) in tiles.iter().zip(columns) {
                let lanes = S::as_simd_f64s(x).0.iter().zip(S::as_mut_simd_f64s(product).0);
                for (lane, (&x, product)) in lanes.enumerate() {
                    let mut column_sum = *product;
                    for down in 0..HEIGHT {
                        let entries = S::as_simd_f64s(&tile.0[down]).0[lane];
                        row_sums[down] = simd.mul_add_e_f64s(entries, x, row_sums[down]);
                        column_sum = simd.mul_add_e_f64s(entries, row_factors[down], column_sum);
                    }
                    *product = column_sum;
                }
            }
            for (down, &sum) in row_sums.iter().enumerate() {
                product[panel * HEIGHT + down] += simd.reduce_sum_f64s(sum);
            }
        }
    }
}
