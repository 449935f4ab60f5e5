//! The numbers that a factorization in a fixed order can work in: plain floats, or pairs of them.

pub(super) trait Number: Copy + Default {
    /// A pivot below this share of the terms that were subtracted from it is mostly their rounding.
    const CANCELLED: f64;

    fn exactly(value: f64) -> Self;
    fn rounded(self) -> f64;
    /// `self - a b`. The result must be settled before it is a factor.
    fn less_product(self, a: Self, b: Self) -> Self;
    fn settled(self) -> Self;
    fn times(self, other: Self) -> Self;
    fn inverse(self) -> Self;
}

impl Number for f64 {
    const CANCELLED: f64 = 1e-12;

    #[inline(always)]
    fn exactly(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn settled(self) -> Self {
        self
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }
}

/// A float and its rounding error, which together have 32 digits (Dekker, 1971). The crates for such numbers settle
/// them after every operation, and do not use a fused multiply-add that is chosen at run time.
#[derive(Clone, Copy, Default)]
pub(super) struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    /// Knuth's exact sum.
    #[inline(always)]
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let of_b = high - a;
        Self { high, low: (a - (high - of_b)) + (b - of_b) }
    }
}

impl Number for Wide {
    const CANCELLED: f64 = 1e-28;

    #[inline(always)]
    fn exactly(value: f64) -> Self {
        Self { high: value, low: 0.0 }
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self.high + self.low
    }

    #[inline(always)]
    fn less_product(self, a: Self, b: Self) -> Self {
        let product = a.times(b);
        let Self { high, low } = Self::sum(self.high, -product.high);
        Self { high, low: self.low + (low - product.low) }
    }

    #[inline(always)]
    fn settled(self) -> Self {
        Self::sum(self.high, self.low)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self { high, low: self.low.mul_add(other.high, self.high.mul_add(other.low, error)) }
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let high = 1.0 / self.high;
        Self { high, low: high * (-self.low).mul_add(high, (-self.high).mul_add(high, 1.0)) }
    }
}
